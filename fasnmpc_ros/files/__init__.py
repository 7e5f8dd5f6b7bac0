"""Text encodings, CSV tables and units: what every reader of a user's file needs."""
