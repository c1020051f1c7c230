"""Plans for saving energy and for recovering from faults, made on a copy of the network."""
