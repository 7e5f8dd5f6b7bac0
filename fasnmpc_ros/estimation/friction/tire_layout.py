"""The vectors that Python, the generated code and the C loop of the tire filter share."""

from fasnmpc_ros.estimation.friction import layout

LANES = 8  # filters that are computed side by side: one for each kind of road

# State of one hypothesis. The first two are as in layout.py.
(
    # Of the true centre of gravity. That of the IMU's place would make the slip depend on
    # IMU_AHEAD times the estimated yaw rate, and the gyro's noise would then be learned as a lever.
    LATERAL_SPEED,
    YAW_RATE,
    ACCEL_BIAS,
    BANK,  # gravity's pull across the road, m/s2
    STEERING_OFFSET,  # true less measured
    HEADING_OFFSET,  # from the pose's heading to the car's axis
    FRONT_RESIDUAL,  # friction that the curve does not explain
    REAR_RESIDUAL,
    SLACK,  # front friction from passing errors of the angle: play, flex, a crooked linkage
    STEERING_GAIN,  # true per measured angle, less 1
    STEERING_DELAY,  # s behind the gyro
    SPEED_DELAY,  # likewise
    ACCEL_DELAY,  # likewise
    IMU_AHEAD,  # of where the parameters say, in wheelbases
    ROLL_GAIN,  # share of gravity that body roll adds to the accelerometer, per g of cornering
    AGILITY,  # stated per true yaw inertia, less 1
    PITCHING,  # share of stiffness that passes from front to rear, per g of drive
    FRONT_COMPLIANCE,  # slip per friction, at small slip
    REAR_COMPLIANCE,
    FRONT_SLIPPERINESS,  # 1 / peak friction
    REAR_SLIPPERINESS,
    ROUNDNESS,  # of the curve's knee
    SOFTENING,  # of the curve below its knee
    SIZE,
) = range(24)
LEARNED = STEERING_GAIN  # from here on, states are learned only while the car turns
CURVE = FRONT_COMPLIANCE  # from here on, states belong to the road

TRENDS = 6  # three signals, each smoothed once and twice

STEP_FIELDS = (
    *layout.STEP_FIELDS,
    "steering_rate_radps",
    "steering_shift_s",  # the delay that `steering_rad` is already corrected for
    "steered",  # 1 while the angle is large enough for its gain to outweigh its offset
    "fresh",  # 1 while the signals can be trusted
    "residual_variance",  # what the present driving adds to each axle's
    "slack_variance",
    "evidence_share",  # real errors are not white, so each step is less evidence than it seems
    "slippery",  # 1 if the new road that `change_probability` proposes is known to be so
    "bias_held",  # the share of each correction of the accelerometer's bias that a turn withholds
)
