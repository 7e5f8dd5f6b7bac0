# How far the car has come on its trajectory. On a closed one, distance and time left are infinite.

std_msgs/Header header
bool arrived             # it stands at the end of the trajectory
bool cancelled           # it stops along the path, or has stopped
bool silent              # no commands are sent, so that another program can drive
float64 distance_left_m
float64 time_left_s      # at the reference's speeds and the limits; bends may add to it
float64 path_error_m     # of base_link, to the left
# One of: reference, speed limit, top speed, grip, steering, lateral limit, end of path,
# cancelled, fault; or drive, if the car does not speed up as asked.
string speed_limited_by
