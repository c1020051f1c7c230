"""What `--http` serves: the live map, metrics and the health routes."""
