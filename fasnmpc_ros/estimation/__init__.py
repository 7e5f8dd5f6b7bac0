"""From sensor samples to the state and the friction belief."""
