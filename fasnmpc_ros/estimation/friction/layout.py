"""The vectors that Python, the generated code and the C loop of the estimators share."""

from fasnmpc_ros.model.friction import Basis

CURVE_BASIS = Basis("saturating_sine", 5, 0.09)
LINE_BASIS = Basis("linear", 1)

# Height of the centre of gravity, for the load that braking and drive shift between the axles.
HEIGHT_PER_WHEELBASE = 0.15
# Filters that are computed side by side. Eight take three times as long without AVX-512.
LANES = 4

# State of one hypothesis. The curve weights, front then rear, follow from WEIGHTS on.
(
    LATERAL_SPEED,
    YAW_RATE,
    ACCEL_BIAS,
    BANK,  # gravity's pull across the road, m/s2
    STEERING_OFFSET,
    STEERING_GAIN,  # relative error of the measured angle
    HEADING_OFFSET,  # from the pose's heading to the car's axis
    ROLL_GAIN,  # share of gravity that body roll adds to the accelerometer, per g of cornering
    FRONT_RESIDUAL,
    REAR_RESIDUAL,
    WEIGHTS,
) = range(11)

# What one step is told. The first four are means over the step; the rest hold at its end.
STEP_FIELDS = (
    "step_s", "steering_rad", "speed_mps", "accel_x_mps2", "longitudinal_peak",
    "accel_y_mps2", "accel_variance", "yaw_rate_radps", "yaw_rate_variance",
    "pose_lateral_mps", "pose_variance",  # an infinite variance if there is no pose
    "learning",  # 1 while the motion says something about the tires, else 0
    "change_probability",  # that the surface has changed since the last learning step
)  # fmt: skip


def state_size(basis: Basis) -> int:
    return WEIGHTS + 2 * basis.size
