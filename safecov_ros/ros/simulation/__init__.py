"""Simulated worlds for the graph: the built-in world's node, and Gazebo."""
