# The centre of gravity: position and heading in header.frame_id, speeds in the car's frame.

std_msgs/Header header
float64 x_m
float64 y_m
float64 yaw_rad       # continuous: it may lie outside +-pi
float64 vx_mps
float64 vy_mps
float64 yaw_rate_radps
float64 steering_rad  # of the road wheels
float64[49] covariance  # of those seven, row-major

float64 sideslip_rad
float64 lateral_pull_mps2  # leftward acceleration that the tires do not explain: bank, wind
# Age, at the stamp, of the oldest among pose, steering and speed; infinite if one never came.
float64 input_age_s
# Learned sensor errors. The controller applies them so that commands are in the sensors' terms.
float64 steering_offset_rad  # true less measured
float64 speed_scale 1.0      # measured per true
