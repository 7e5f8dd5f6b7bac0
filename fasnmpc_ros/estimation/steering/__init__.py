"""How the yaw rate follows the steering, backlash, and the angle without its sensor."""
