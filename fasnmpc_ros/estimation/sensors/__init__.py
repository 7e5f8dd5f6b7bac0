"""Raw samples into signals: units, stamps, declared delays and noise."""
