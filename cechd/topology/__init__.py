"""The Čech complex of a layer, and the holes in the union of its disks."""
