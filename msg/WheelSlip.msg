# Sent before each State while wheels lock or spin, and once more when they have stopped doing so.
std_msgs/Header header
# Rim speed less ground speed, over the larger of the two, on the axle where that is largest.
# It is -1 for locked wheels, and 0 unless it is beyond what an ABS allows.
float64 slip
