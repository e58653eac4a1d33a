"""Distances, events and the verdict of a run, for the simulator, the report and the monitor."""
