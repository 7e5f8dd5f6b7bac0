# Targets for one control period. A car uses the fields that its actuators take.

std_msgs/Header header
float64 steering_rad         # road-wheel angle to reach, left positive
float64 steering_rate_radps  # rate at which to get there
float64 front_wheel_radps
float64 rear_wheel_radps
float64 speed_mps            # negative in reverse; at the end of the period, unless the car takes it
float64 acceleration_mps2    # along the car's x axis, so positive brakes in reverse; negative at rest
