"""Exact predicates on disks, the arcs between them, a spatial index and map projections."""
