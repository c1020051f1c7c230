"""What the daemon holds in memory, kept in step with the database."""
