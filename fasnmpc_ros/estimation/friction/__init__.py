"""The tire filter, the paper's filters, and the friction belief."""
