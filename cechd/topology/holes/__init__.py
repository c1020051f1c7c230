"""The holes in a union of disks, followed from step to step."""
