"""The one tuning of the fault pipeline.

Each value is physical (a bound on what cars and roads do), statistical (a significance level), or
fitted. Fitted values come from the fault matrix on seeds from 1000 up, and the public recordings.
"""

# Windows

BLOCK_S = 0.1  # physical: a tenth of the time in which a car leaves its lane
# Blocks in a window, and from one look to the next. A gross fault shows in the short windows, and
# a slight one, or one at walking pace, in the long.
WINDOWS = (1, 1), (3, 1), (6, 2), (10, 5), (30, 10)
SHOWN_BLOCKS = 3  # the window of the published residuals, and of those before a symptom
BANK_BLOCKS = 6  # the shortest window in which positions show an acceleration to 0.5 m/s2
POSE_GAP_S = 0.6  # physical: poses farther apart no longer trace the path between them
POORER_POSE = 3.0  # statistical: a pose with this many times the last one's deviation adds nothing

# Tolerances

SIGMAS = 3.0  # statistical: 0.3 % of windows, and two in a row must fail with the same sign
HIDDEN_DELAY_S = 0.12  # fitted: the undeclared delay between two sensors
POSITION_FLOOR_M = 0.02  # fitted: the corrections that a smooth localiser makes
HEADING_FLOOR_RAD = 0.002  # fitted: likewise
SPEED_FLOOR_MPS = 0.05  # fitted
SPEED_SHARE = 0.03  # physical: a tire's rolling radius changes with load and pressure
CORNERING_SLIP_PER_MPS2 = 0.005  # fitted: driven wheels slip against the drag of a turn
STEERED_WHEEL_SHARE = 0.2  # fitted: per squared radian, as a steered wheel runs a longer way
GYRO_FLOOR_RADPS = 0.008  # fitted
GYRO_SHARE = 0.08  # fitted: scale and mounting
ODOMETRY_YAW_SHARE = 0.4  # physical: odometry often computes its yaw rate from the steering
STEERING_FLOOR_RAD = 0.004  # fitted: backlash and offset
STEERING_SHARE = 0.2  # fitted: a ratio that changes with the angle
STEERING_PER_MPS2 = 0.0015  # physical: the spread of understeer gradients, in rad per m/s2
SLOW_STEERING_RAD = 0.03  # fitted on 1:10 cars, which have much backlash
SLOW_MPS = 4.0  # fitted: the speed at which half of that is left
ACCEL_FLOOR_MPS2 = 0.4  # fitted: bias, and a body that rocks
ACCEL_SHARE = 0.15  # physical: pitch and roll tilt the accelerometer into gravity
SIDESLIP_RAD = 0.05  # physical: a pose's mounting error, and the rear slip on a banked road
COURSE_FLOOR_MPS2 = 0.2  # fitted
TIRE_LIMIT_MPS2 = 15.0  # physical: no tire gives more
WEIGHTLESS_MPS2 = 0.5  # physical: a car on the ground never reads less in all
DEAD_RECKONING_MPS = 0.15  # fitted: how quickly it parts from a sound pose
DEAD_RECKONING_SHARE = 0.02  # fitted: likewise, per speed
JUMPS_WITHIN_S = 5.0  # fitted
MOST_JUMPS = 3.5  # fitted: a localiser that loses and regains its fix twice is broken

# What the road and the tires can explain

STEEPEST_MPS2 = 3.5  # physical: a slope of 38 %
SLOPE_PER_WHEELBASE_MPS2 = 1.5  # physical: a ramp of 15 % that begins at once
BANKED_MPS2 = 2.6  # physical: beyond the floor, the bank of a racing oval
SLIPPING_MPS2 = 0.4  # physical: from this force per mass on, a tire on ice may slip by any amount
SLIDING_RAD = 0.04  # physical: the rear slip from which a dry tire is no longer linear
SLIDING_MPS2 = 1.0  # fitted: without a pose, the unexplained lateral acceleration of a slide
STEERABLE_MPS = 0.5  # physical: below it the yaw rate says nothing of the steering

# Detectors

STEP_SIGMAS = 6.0  # statistical: 4.2 deviations of a difference, or once in 40,000 samples
GYRO_STEP_RADPS = 0.01  # fitted: each floor is beside the noise and the quickest true change
ACCEL_STEP_MPS2 = 0.5  # fitted
SPEED_STEP_MPS = 1.0  # fitted
STEERING_STEP_RAD = 0.005  # fitted
JERK_MPS3 = 20.0  # physical: only a jolt is quicker
STEP_CALM_S = 2.0  # fitted: a signal that steps more often is rough, not faulty
STEP_PROOF_S = 0.5  # physical: by then the car has answered a true step
FLAT_SIGMAS = 2.0  # statistical: of one sample, and so 6 of a block's mean at 100 Hz
FLAT_STEERING_RAD = 0.0015  # physical: the resolution of a coarse sensor
FLAT_ACCEL_MPS2 = 0.3  # fitted: the most, however strong the vibration
NOISY_REVERSALS = 0.25  # statistical: white noise turns back at 2 of 3 samples
MOVING_MPS = 0.1  # fitted: beside the noise
STOPPING_MPS = 0.5  # physical: what a car can lose between two poses
REVERSAL_SAMPLES = 30  # statistical: the memory of that share
REPEAT_MARGIN = 3  # statistical: the chance of a run this many times the longest is its cube

# Isolation and recovery

CREEPING_S = 0.7  # fitted: how long a fault may have misled before its first window
ROUGH_SPEED_MPS = 0.5  # physical: many speed sensors show 0 below this
OUTVOTED = 2.0  # statistical: a witness must be nearer to one side than half their difference
SUSPECT_SHARE = 0.5  # fitted: of the tolerance, in a single window
SUSPECT_S = 1.5  # fitted: how long a flat signal is set aside without proof
SUSPICION_S = 0.35  # fitted: and how long after its test last failed
FROZEN_SHARE = 0.4  # fitted: of the tolerance; of a frozen signal, only the truth can have changed
FROZEN_PROOF_S = 1.0  # physical: no inertial sensor in a moving car is without noise for so long
RECOVERY_S = 1.0  # fitted
PROVING_RATIO = 3.0  # statistical: a speed of this many tolerances shows that its scale is right
POSE_BACK_M = 0.5  # physical: dead reckoning through a stop is about this good
