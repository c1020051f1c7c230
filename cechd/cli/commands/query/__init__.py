"""Commands that look at a network."""
