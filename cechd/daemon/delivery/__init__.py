"""Carries alerts to webhooks and Alertmanagers, each on its own thread, apart from the feed."""
