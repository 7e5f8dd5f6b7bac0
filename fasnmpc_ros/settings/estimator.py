"""The choice of friction estimator, and what it assumes."""

from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter

ESTIMATORS = ("tire", "gp", "stiffness", "ekf")


@dataclass(frozen=True)
class EstimatorSettings(Group):
    name: str = parameter("tire", "Friction estimator", choices=ESTIMATORS)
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
