"""Friction-adaptive stochastic NMPC for ROS 2."""
