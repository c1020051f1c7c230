"""The stages of `read_inventory`: bytes to text, text to a table, and its columns to values."""
