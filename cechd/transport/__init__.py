"""ZeroMQ endpoints and CURVE keys."""
