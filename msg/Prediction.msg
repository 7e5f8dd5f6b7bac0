# Where the controller expects base_link to be. Point k is due at header.stamp + k step_s.

std_msgs/Header header
float64 step_s
float64[] x_m
float64[] y_m
float64[] yaw_rad
float64[] speed_mps
float64[] lateral_std_m  # standard deviation across the heading; 0 for a nominal controller
