"""Weighted set cover, with a proven bound."""
