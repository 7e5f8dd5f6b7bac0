# What the car's turning has shown to hold the steering back. It is sent with StateDetail, and only
# where the steering is inferred from the commands.
std_msgs/Header header
float64 lateral_jerk_mps3  # that a gate lets through; infinite if there is none
float64 rate_share         # of vehicle.max_steering_rate_radps, that the actuator reaches
