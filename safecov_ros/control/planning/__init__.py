"""The nominal input: where a robot should go, and how. The safety guarantee does not need it."""
