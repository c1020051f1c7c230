"""Commands that start the daemon and look after it."""
