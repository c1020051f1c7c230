"""Printing for terminals and pipes."""
