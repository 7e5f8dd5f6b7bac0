"""The live page: what it listens to, what it makes of that, and its server."""
