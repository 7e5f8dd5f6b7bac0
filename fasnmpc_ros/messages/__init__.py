"""Between ROS messages and plain data. Nothing here imports rclpy, so bags share it."""
