"""The gateway's HTTP side: who may send, the routes, and the metrics."""
