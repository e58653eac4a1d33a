"""The built-in world, offline runs and campaigns."""
