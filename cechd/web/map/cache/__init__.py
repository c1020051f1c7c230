"""The map's own copy of the network, so that drawing never asks the writer for cells."""
