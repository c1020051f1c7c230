"""The SQLite database: the journal of steps, the alert log and snapshots. See docs/storage.md."""
