"""Commands that make plans. None of them changes the network."""
