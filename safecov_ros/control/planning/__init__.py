"""The nominal input: where a robot should go, and how. The guarantee does not rest on it."""
