"""The Controller: supervision, fallback and output, around guidance and the MPC."""
