"""The ROS 2 nodes, their message conversion and bringup. No other package imports rclpy."""
