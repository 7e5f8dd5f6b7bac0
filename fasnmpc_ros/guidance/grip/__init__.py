"""The friction to plan with along the road: measured, remembered or assumed."""
