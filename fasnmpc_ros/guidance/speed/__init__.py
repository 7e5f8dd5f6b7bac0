"""The speed profile, and the acceleration that keeps to it."""
