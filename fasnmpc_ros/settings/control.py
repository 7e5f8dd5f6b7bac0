"""The controller, and how it treats a reference."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.settings.schema import Group, parameter


@dataclass(frozen=True)
class ControllerSettings(Group):
    period_s: float = parameter(0.05, "Control period and prediction step", 0.01, 0.2)
    horizon_steps: int = parameter(
        40, "Prediction steps; raised if they see less than about 1 s ahead on a car", 5, 400
    )
    engaged: bool = parameter(True, "If false, commands echo what the car is doing", live=True)
    stochastic: bool = parameter(True, "Tighten the constraints by the uncertainty", live=True)
    violation_probability: float = parameter(
        0.05, "Allowed chance of breaking a constraint", 1e-6, 0.5, live=True
    )
    chance_bound: str = parameter(
        "gaussian", "Rule from that chance to a margin", choices=("gaussian", "cantelli"), live=True
    )
    covariance_model: str = parameter(
        "persistent",
        "Whether an error in the curve lasts over the horizon or is fresh at each step",
        choices=("persistent", "white"),
        live=True,
    )
    stability_constraints: bool = parameter(
        False, "Bound yaw rate and sideslip by the usable friction", live=True
    )
    delay_compensation: bool = parameter(True, "Predict to when the command acts", live=True)
    delay_margin_s: float = parameter(
        0.05,
        "Error in the dead time that the steering is softened to bear; 0 for no softening",
        0.0,
        0.3,
        live=True,
    )
    watch_oscillation: bool = parameter(
        True, "Report a lasting oscillation, soften the steering, and brake if it grows", live=True
    )
    state_weights: tuple[float, ...] = parameter(
        (0.1, 10.0, 1.0, 0.1, 0.0, 0.0),
        "Weights of the errors along the path, across it, in "
        "heading, speed, lateral speed and yaw rate",
        0.0,
        1e6,
        live=True,
    )
    input_weights: tuple[float, ...] = parameter(
        (1.0, 1.0),
        "Weights of the steering rate and the wheels' rim-speed error",
        1e-4,
        1e6,
        live=True,
    )
    max_slip_angle_rad: float = parameter(0.13, "Slip-angle limit", 0.01, 0.4, live=True)
    max_acceleration_mps2: float = parameter(2.0, "Acceleration limit", 0.1, 15.0, live=True)
    max_deceleration_mps2: float = parameter(5.0, "Braking limit", 0.1, 15.0, live=True)
    max_corridor_margin_m: float = parameter(
        0.15, "Most that uncertainty may take off each side of the corridor", 0.0, 5.0, live=True
    )
    input_timeout_s: float = parameter(
        0.3, "Age at which state, pose or friction is stale", 0.02, 10.0, live=True
    )
    degraded_time_s: float = parameter(
        0.5, "How long a fault is ridden out before braking", 0.0, 10.0, live=True
    )

    @cached_property
    def back_off_sigmas(self) -> float:
        """How many standard deviations keep a constraint with the wanted probability."""
        epsilon = self.violation_probability
        if self.chance_bound == "cantelli":
            return math.sqrt((1 - epsilon) / epsilon)
        return NormalDist().inv_cdf(1 - epsilon)


@dataclass(frozen=True)
class ReferenceSettings(Group):
    tracking: str = parameter(
        "arc_length",
        "Follow the path at its speeds, or keep to its times",
        choices=("arc_length", "time"),
        live=True,
    )
    path_speed_mps: float = parameter(
        5.0, "Speed along a path without speeds", 0.0, 150.0, live=True
    )
    half_width_m: float = parameter(
        1.0, "Corridor on each side where the trajectory has no bounds", 0.01, 100.0, live=True
    )
    max_offset_m: float = parameter(
        15.0, "Farther from the path than this, the car stops", 0.1, 1e4, live=True
    )
    max_lateral_acceleration_mps2: float = parameter(
        0.0,
        "For comfort, bends are driven no harder than this; 0 for no limit",
        0.0,
        100.0,
        live=True,
    )
    max_lateral_jerk_mps3: float = parameter(
        0.0, "Likewise for its rate of change", 0.0, 1e3, live=True
    )
    grip_aware_speed: bool = parameter(
        True, "Slow down for bends that need more grip than the lower bound", live=True
    )
    grip_usage: float = parameter(
        0.8, "Share of that lower bound that bends may use", 0.1, 1.0, live=True
    )
    unseen_friction: float = parameter(
        0.25,
        "Most friction assumed for a bend after a straight, until the car has turned into it",
        0.05,
        2.0,
        live=True,
    )
    stated_friction: tuple[float, ...] = parameter(
        (0.0, 0.0),
        "Lowest and highest friction of every road, as a standing grip hint; zeros for none",
        0.0,
        3.0,
        live=True,
    )
    memory_s: float = parameter(
        1800.0, "Time over which remembered grip fades; 0 for no memory", 0.0, 1e8, live=True
    )
    grip_map_file: str = parameter("", "Where remembered grip is kept between runs, if anywhere")
    simulated_road: bool = parameter(
        False, "A real car's grip map is then only read. Simulations and replays set this"
    )
    max_rounding_wheelbases: float = parameter(
        1.0, "How far a path may be moved to make it drivable", 0.0, 10.0
    )
    reversing: bool = parameter(True, "If false, a reference that reverses is refused")
    max_reverse_speed_mps: float = parameter(2.5, "Speed limit in reverse", 0.05, 5.0, live=True)
    timeout_s: float = parameter(
        1.0,
        "A trajectory that comes regularly is stale after this, or three of its periods if that is "
        "longer; 0 for never",
        0.0,
        3600.0,
        live=True,
    )
    streams: bool = parameter(
        False, "The planner always sends regularly, so even its first path goes stale", live=True
    )
    quiet_near_goal_m: float = parameter(
        0.0,
        "This near the last point it is never stale, for a planner that stops replanning there",
        0.0,
        1000.0,
        live=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stated_friction[0] > self.stated_friction[1]:
            raise InputError("reference.stated_friction must give the lowest value first")
