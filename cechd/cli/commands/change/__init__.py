"""Commands that change the network."""
