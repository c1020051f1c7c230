"""Exports: GeoJSON, GeoPackage, CSV, GraphML and lists of simplices."""
