"""Every exact test on disks. No tolerance is used here."""
