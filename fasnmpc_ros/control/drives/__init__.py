"""From the acceleration demand to the longitudinal command, for each kind of drive."""
