"""The regular triangulation of a set of disks."""
