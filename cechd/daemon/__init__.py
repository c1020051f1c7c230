"""The running service: its sockets, its single writer loop, and the services beside it."""
