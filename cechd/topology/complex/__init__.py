"""The Čech complex of a layer."""
