"""Chooses the cells that sleep in one period, so that cover stays and the traffic is carried."""
