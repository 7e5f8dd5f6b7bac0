"""Makes a reference drivable."""
