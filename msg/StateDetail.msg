# What the estimator knows beyond State. It is optional: without it the controller learns the slope
# from the car's motion alone, and hears of no sensor fault.

std_msgs/Header header
float64 forward_pull_mps2  # gravity's pull along the road, positive downhill; NaN if unknown
float64 firm_road          # by wheel slip, the probability of a road like asphalt; NaN if unknown
float64 pitching           # share of lateral grip that passes from front to rear, per g of drive
# Play behind the steering's sensor: how far its angle can fall (negative) and rise before the
# wheels follow.
float64[2] free_steering_rad
bool steering_implied      # the steering's sensor is set aside, and the yaw rate gives the angle
string sensor_faults       # the signals that are being done without, and why; empty if none
# Only where the steering is inferred from the commands: its dead time and lag, and whether the
# car's turning has confirmed them.
float64[] steering_delays_s
bool steering_delays_valid
