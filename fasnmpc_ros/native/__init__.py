"""Compiled code: generated on first use, cached, and called through ctypes."""
