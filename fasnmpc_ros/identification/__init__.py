"""What lies between a command and its effect, learned from commands and response."""
