"""How briskly the steering may be used, and what is added to the plan's."""
