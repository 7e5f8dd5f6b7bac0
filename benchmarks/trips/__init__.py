"""Random trips: the car either reaches its goal, or stops safely and says why."""
