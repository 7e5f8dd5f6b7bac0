"""One extended Kalman filter for position, heading and velocity, and what aids it."""
