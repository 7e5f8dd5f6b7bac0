"""Starts the nodes: their graph, launch descriptions, processes, and the demo's monitor."""
