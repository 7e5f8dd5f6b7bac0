"""Simulated cars, sensors and tracks; the closed loop; the Monte-Carlo study."""
