# What the controller did in one cycle.

uint8 WAITING = 0   # an input has never arrived; no command is sent
uint8 TRACKING = 1
uint8 DEGRADED = 2  # something is wrong, and the car drives on for now
uint8 STOPPING = 3  # the fault has lasted: braking along the path

std_msgs/Header header
uint8 mode
string reason            # why the mode is not TRACKING
bool connected           # while WAITING: whether `state` has a publisher
float64 step_s           # computing time
float64 latency_s        # from the stamp of the state in use, which is the IMU's, to the command
uint32 missed_deadlines  # cycles so far that were skipped, or ended after the next was due
