"""Plans that restore coverage, and rankings of what a failure would cost."""
