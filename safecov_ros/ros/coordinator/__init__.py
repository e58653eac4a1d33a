"""The coordinator node: the mission, the enable switch and the fleet's status."""
