"""Where the car is on its path, how it joins it, and whether it gets on."""
