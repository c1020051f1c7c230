"""ZeroMQ endpoints, topics and CURVE keys."""
