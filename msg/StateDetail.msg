# What the estimator knows beyond State. It is optional: without it the controller learns the slope
# from the car's motion alone, and hears of no sensor fault.

std_msgs/Header header
float64 forward_pull_mps2  # gravity's pull along the road, positive downhill; NaN if unknown
string sensor_faults       # the signals that are being done without, and why; empty if none
