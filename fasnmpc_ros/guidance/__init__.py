"""From trajectory, state and friction belief to a Horizon. It needs no solver."""
