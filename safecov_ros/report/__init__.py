"""The run folder, and the figures and page made from it."""
