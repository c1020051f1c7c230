"""Pictures of a layer: its disks, its complex and its holes."""
