"""A stand-in for a network's controller, and a town for it to run."""
