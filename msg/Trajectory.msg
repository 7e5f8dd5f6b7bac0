# Points of base_link in driving order, 2 to 10,000 of them.
# Each optional array is either empty or has one value per point.

std_msgs/Header header
float64[] x_m
float64[] y_m
float64[] speed_mps  # optional; negative for reversing
float64[] time_s     # optional; since header.stamp
float64[] left_m     # optional; how far base_link may stray to the left of the point
float64[] right_m    # optional; likewise to the right
bool closed          # the last point leads back to the first
