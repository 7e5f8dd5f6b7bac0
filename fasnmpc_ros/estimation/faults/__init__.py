"""Residuals between the sensors, their detectors, isolation, and each sensor's health."""
