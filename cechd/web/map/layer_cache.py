"""Where the metrics find the states of a cell."""

from cechd.network.services.view import STATE_CODES

__all__ = ["STATE_CODES"]
