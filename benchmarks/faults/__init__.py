"""Sensors that fail in a closed loop: the fault matrix, and faults in hard driving."""
