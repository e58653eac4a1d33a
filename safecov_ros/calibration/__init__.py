"""The drive and the mathematics behind `safecov calibrate`. It imports no ROS."""
