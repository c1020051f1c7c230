"""Outages as incidents: their ids, times and alerts."""
