"""The parameters of the nodes and commands. The defaults describe the benchmark's SUV."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fasnmpc_ros.settings.schema import Group, Spec, parameter, unknown_name

ESTIMATORS = ("gp", "stiffness", "ekf")
SURFACES = ("dry", "wet", "snow", "ice")


@dataclass(frozen=True)
class VehicleSettings(Group):
    mass_kg: float = parameter(2100.0, "Mass, with load", 0.1, 1e5)
    yaw_inertia_kgm2: float = parameter(3900.0, "Inertia about the vertical axis", 1e-4, 1e7)
    cog_to_front_m: float = parameter(1.3, "Centre of gravity to front axle", 0.01, 10.0)
    cog_to_rear_m: float = parameter(1.5, "Centre of gravity to rear axle", 0.01, 10.0)
    wheel_radius_m: float = parameter(0.3, "Rolling radius", 0.005, 2.0)
    base_link_to_cog_m: float = parameter(
        0.0,
        "How far the centre of gravity lies ahead of the point that poses and "
        "trajectories describe",
        -10.0,
        10.0,
    )
    max_steering_rad: float = parameter(0.5, "Road-wheel angle limit", 0.01, 1.2, live=True)
    max_steering_rate_radps: float = parameter(0.5, "Road-wheel rate limit", 0.01, 20.0, live=True)
    max_speed_mps: float = parameter(70.0, "Speed limit of the commands", 0.1, 150.0, live=True)

    @property
    def wheelbase_m(self) -> float:
        return self.cog_to_front_m + self.cog_to_rear_m

    @property
    def body(self) -> tuple[float, float, float, float]:
        """The numbers that the vehicle equations take."""
        return self.mass_kg, self.yaw_inertia_kgm2, self.cog_to_front_m, self.cog_to_rear_m


@dataclass(frozen=True)
class ActuatorsSettings(Group):
    dead_time_s: float = parameter(0.0, "From sending a command to its first effect", 0.0, 1.0)
    steering_lag_s: float = parameter(0.0, "Time constant of the steering", 0.0, 1.0)


@dataclass(frozen=True)
class SensorsSettings(Group):
    accel_std_mps2: float = parameter(0.1, "Accelerometer noise and vibration", 1e-3, 10.0)
    gyro_std_radps: float = parameter(0.005, "Yaw-rate noise", 1e-5, 1.0)
    speed_std_mps: float = parameter(0.05, "Noise of the measured speed", 1e-3, 5.0)
    position_std_m: float = parameter(0.05, "Noise of a pose that has no covariance", 1e-4, 10.0)
    heading_std_rad: float = parameter(0.005, "Likewise for its heading", 1e-5, 1.0)
    accel_unit: str = parameter("m/s2", "Unit of the IMU's acceleration", choices=("m/s2", "g"))
    gyro_unit: str = parameter("rad/s", "Unit of the IMU's rates", choices=("rad/s", "deg/s"))
    imu_rpy_deg: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "IMU mounting as roll, pitch, yaw in the car's frame; upside down is [180, 0, 0]",
        -360.0,
        360.0,
    )
    imu_position_m: tuple[float, ...] = parameter(
        (0.0, 0.0), "IMU ahead of, and left of, the centre of gravity", -10.0, 10.0
    )
    steering_unit: str = parameter("rad", "Unit of the steering angle", choices=("rad", "deg"))
    steering_ratio: float = parameter(
        1.0, "Measured angle per road-wheel angle; negative if right is positive", -100.0, 100.0
    )
    steering_offset_rad: float = parameter(
        0.0, "Road-wheel angle that the sensor shows when driving straight", -0.5, 0.5
    )
    speed_unit: str = parameter("m/s", "Unit of `velocity`", choices=("m/s", "km/h", "mph"))
    steering_joints: tuple[str, ...] = parameter(
        ("steering",), "Joints whose mean position is the steering angle"
    )
    front_wheel_joints: tuple[str, ...] = parameter(
        ("front_wheel",), "Joints whose mean velocity is the front wheel speed"
    )
    rear_wheel_joints: tuple[str, ...] = parameter(
        ("rear_wheel",), "Joints whose mean velocity is the rear wheel speed"
    )


@dataclass(frozen=True)
class EstimatorSettings(Group):
    name: str = parameter("gp", "Friction estimator", choices=ESTIMATORS)
    particles: int = parameter(100, "Particles of gp and stiffness", 10, 100_000)
    output: str = parameter(
        "mean", "Report the weighted mixture, or the best particle", choices=("mean", "best")
    )
    seed: int = parameter(0, "Seed of the particle filters", 0, 2**31 - 1)
    surface_change_rate_hz: float = parameter(0.05, "Expected surface changes per second", 0.0, 2.0)
    min_speed_mps: float = parameter(4.0, "Friction is not learned below this speed", 0.5, 30.0)
    sideslip_from_pose: bool = parameter(
        True, "Let the pose inform the sideslip. Turn off if its heading is really the course"
    )


@dataclass(frozen=True)
class ControllerSettings(Group):
    period_s: float = parameter(0.05, "Control period and prediction step", 0.01, 0.2)
    horizon_steps: int = parameter(40, "Prediction steps", 5, 400)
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
    max_slip_angle_rad: float = parameter(0.13, "Slip-angle limit", 0.01, 0.2, live=True)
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
    timeout_s: float = parameter(
        1.0,
        "A repeated trajectory is stale after this, or three of its periods if that is "
        "longer; 0 for never",
        0.0,
        3600.0,
        live=True,
    )


@dataclass(frozen=True)
class SimSettings(Group):
    track: str = parameter("benchmark", "benchmark, corner, circuit, or a CSV file of waypoints")
    laps: int = parameter(3, "Laps of a closed track", 1, 1000)
    duration_s: float = parameter(
        0.0, "End the run after this long; 0 for the whole track", 0.0, 1e6
    )
    speed_mps: float = parameter(19.0, "Reference speed where the track has none", 0.1, 70.0)
    start_from_rest: bool = parameter(False, "Start standing, not at the reference speed")
    surface: str = parameter("snow", "Surface of the track's slippery part", choices=SURFACES)
    seed: int = parameter(0, "Seed of tires and noise; 0 has the nominal tires", 0, 2**31 - 1)
    conditions: str = parameter("paper", "Sensor quality", choices=("paper", "road"))
    plant: str = parameter("single_track", "Vehicle model", choices=("single_track", "multibody"))
    known_tires: str = parameter(
        "none",
        "Bypass the estimator: the controller gets the true state, and the actual tires "
        "or those of one surface",
        choices=("none", "actual", *SURFACES),
    )
    publish_trajectory: bool = parameter(True, "Turn off when a planner supplies the trajectory")


@dataclass(frozen=True)
class RosSettings(Group):
    map_frame: str = parameter("map", "Frame of the simulator, and of poses that name none")
    base_frame: str = parameter("base_link", "Frame of the car")
    latched_reference: bool = parameter(
        False, "Subscribe to references transient-local, to hear one sent before the start"
    )
    ackermann: bool = parameter(False, "Also publish AckermannDriveStamped")
    autoware: bool = parameter(False, "Also take and publish Autoware's messages")


@dataclass(frozen=True)
class Settings:
    """All parameters. Immutable: `updated` returns a changed copy."""

    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    actuators: ActuatorsSettings = field(default_factory=ActuatorsSettings)
    sensors: SensorsSettings = field(default_factory=SensorsSettings)
    estimator: EstimatorSettings = field(default_factory=EstimatorSettings)
    controller: ControllerSettings = field(default_factory=ControllerSettings)
    reference: ReferenceSettings = field(default_factory=ReferenceSettings)
    sim: SimSettings = field(default_factory=SimSettings)
    ros: RosSettings = field(default_factory=RosSettings)

    def updated(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with values such as {"vehicle.mass_kg": 1500}; InputError if one is wrong."""
        changes: dict[str, dict[str, Any]] = {}
        for name, value in values.items():
            if name not in SPECS:
                raise unknown_name(name, SPECS)
            group, key = name.split(".")
            changes.setdefault(group, {})[key] = value
        groups = {g: dataclasses.replace(getattr(self, g), **new) for g, new in changes.items()}
        return dataclasses.replace(self, **groups)

    def values(self) -> dict[str, Any]:
        """Every parameter by its dotted name."""
        groups = dataclasses.asdict(self)
        return {f"{g}.{key}": value for g in groups for key, value in groups[g].items()}


SPECS: dict[str, Spec] = {
    f"{name}.{item.name}": item.metadata["spec"]
    for name, group in vars(Settings()).items()
    for item in dataclasses.fields(group)
}

# Command-line options and launch arguments that are short for a parameter.
SHORTCUTS = {
    "speed": "sim.speed_mps",
    "seed": "sim.seed",
    "conditions": "sim.conditions",
    "plant": "sim.plant",
    "track": "sim.track",
    "surface": "sim.surface",
    "dead_time": "actuators.dead_time_s",
    "duration": "sim.duration_s",
    "estimator": "estimator.name",
}
