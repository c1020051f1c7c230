"""Cells, layers, steps and alerts: a state machine with no I/O and no clock."""
