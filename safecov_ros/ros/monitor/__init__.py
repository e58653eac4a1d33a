"""The monitor node: the run folder, rviz markers and the numbers for rqt."""
