"""The faces that circles cut the plane into, and which disks cover each."""
