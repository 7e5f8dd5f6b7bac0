"""The Monte-Carlo study: its runs, where they execute, and how they are stored."""
