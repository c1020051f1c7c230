"""Reads the standards' messages into reports. Nothing here does I/O or knows the network."""
