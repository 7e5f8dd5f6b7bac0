"""The vehicle, its tires, and the data that estimator, controller and simulator exchange."""
