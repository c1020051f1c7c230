"""Plans that save energy."""
