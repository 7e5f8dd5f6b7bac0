"""Our tracker beside three common ones, on a plant that others wrote."""
