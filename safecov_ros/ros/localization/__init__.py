"""The node that makes `NAME/state` from what a robot's own localiser and odometry publish."""
