"""What the live map asks the daemon for."""
