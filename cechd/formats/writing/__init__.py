"""Exports: GeoJSON, CSV, GraphML and lists of simplices."""
