"""Positions for temporary cells."""
