# The friction in a disc is said to lie in a range. Where hints overlap, the later one counts.

# An empty stamp means now, and an empty frame that of the trajectory. A disc in the car's own frame
# is laid down where the car was at the stamp.
std_msgs/Header header
float64 lowest    # friction coefficients, from 0 to 3
float64 highest
float64 lasts_s   # after the stamp
float64 x_m
float64 y_m
float64 radius_m  # 0 for everywhere
