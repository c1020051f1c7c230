"""Files in and out: inventories, GIS and graph exports, and pictures."""
