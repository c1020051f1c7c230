"""The shapes that the engine, the daemon and its clients share. Imports nothing heavy."""
