"""The simulated run."""

from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter

SURFACES = ("dry", "wet", "snow", "ice")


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
