"""Talks to a running daemon. Imports only pyzmq and msgspec."""

from cechd.client.client import Client

__all__ = ["Client"]
