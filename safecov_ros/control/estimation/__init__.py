"""Estimates of a robot's effectiveness and drift. The guarantee does not rest on them."""
