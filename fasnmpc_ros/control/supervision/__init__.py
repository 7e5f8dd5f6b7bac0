"""Whether the inputs allow tracking, and the mode that follows."""
