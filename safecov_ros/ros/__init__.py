"""The ROS 2 graph: nodes, message conversion and the process plan. Only this imports rclpy."""
