"""From state, friction belief and trajectory to a command."""
