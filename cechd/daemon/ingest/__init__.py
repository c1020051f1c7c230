"""The controllers' feed, from their sockets to the state store."""
