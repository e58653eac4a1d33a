"""The agent node: one for each robot, with states in and cmd_vel out."""
