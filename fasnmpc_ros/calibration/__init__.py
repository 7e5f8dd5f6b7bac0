"""Finds a car's sensor and actuator parameters from the raw signals of a recording."""
