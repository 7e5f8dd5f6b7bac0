"""The simulated run."""

from dataclasses import dataclass

from fasnmpc_ros.settings.car import DRIVES
from fasnmpc_ros.settings.schema import Group, parameter

SURFACES = ("dry", "wet", "snow", "ice")
_AS_TOLD = "; negative for the configured one"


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
    drive: str = parameter(
        "configured",
        "What the car obeys; configured is `actuators.drive`, or wheel speeds if that is unknown",
        choices=("configured", *DRIVES),
    )
    dead_time_s: float = parameter(-1.0, "True dead time of the steering" + _AS_TOLD, -1.0, 1.0)
    steering_lag_s: float = parameter(-1.0, "True lag of the steering" + _AS_TOLD, -1.0, 1.0)
    drive_dead_time_s: float = parameter(-1.0, "True dead time of the drive" + _AS_TOLD, -1.0, 1.0)
    drive_lag_s: float = parameter(-1.0, "True lag of the drive" + _AS_TOLD, -1.0, 3.0)
    max_lateral_jerk_mps3: float = parameter(-1.0, "True limit of the gate" + _AS_TOLD, -1.0, 1e3)
    max_lateral_acceleration_mps2: float = parameter(-1.0, "Likewise", -1.0, 100.0)
    max_jerk_mps3: float = parameter(-1.0, "Likewise", -1.0, 1e3)
    steering_play_rad: float = parameter(
        0.0, "Play between the steering's command and its sensor, end to end", 0.0, 0.1
    )
    wheel_play_rad: float = parameter(0.0, "Likewise between that sensor and the wheels", 0.0, 0.1)
    servo_offset_rad: float = parameter(0.0, "Steering angle at a command of 0", -0.2, 0.2)
    servo_gain: float = parameter(1.0, "Steering angle per command", 0.3, 3.0)
    servo_step_rad: float = parameter(0.0, "Steps in which the steering moves", 0.0, 0.1)
    servo_rate_share: float = parameter(1.0, "True per configured steering rate limit", 0.05, 1.0)
    max_braking_mps2: float = parameter(0.0, "Most that the brakes give; 0 for no limit", 0.0, 20.0)
    max_drive_mps2: float = parameter(0.0, "Likewise for the motor", 0.0, 20.0)
    top_speed_mps: float = parameter(0.0, "Speed at which the motor cuts out; likewise", 0.0, 150.0)
    gear_time_s: float = parameter(
        0.0, "For so long after a shift the motor gives nothing", 0.0, 5.0
    )
    pedal_gain: float = parameter(1.0, "Acceleration delivered per acceleration asked", 0.1, 3.0)
    grade: float = parameter(0.0, "Slope of the road; 0.05 is 5 % uphill", -0.5, 0.5)
    known_tires: str = parameter(
        "none",
        "Bypass the estimator: the controller gets the true state, and the actual tires "
        "or those of one surface",
        choices=("none", "actual", *SURFACES),
    )
    publish_trajectory: bool = parameter(True, "Turn off when a planner supplies the trajectory")
