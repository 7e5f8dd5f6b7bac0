"""Keeping to a trajectory's times."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.speed.speed import CarOnPath, SpeedProfile
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_ON_SCHEDULE_WHEELBASES = 0.7
_CATCH_UP_TIME_S, _CATCH_UP_SHARE = 3.0, 0.15


class Schedule(NamedTuple):
    distance_m: Array
    speed_mps: Array
    within_reach: bool  # the car is near it, and may safely keep to it
    scale: float  # of the reference's speeds, that closes the gap


def schedule(
    path: Path,
    profile: SpeedProfile,
    car: CarOnPath,
    clock_s: Array,
    settings: Settings,
) -> Schedule:
    """Where the car should be at the times `clock_s` since the trajectory's stamp."""
    assert path.time_s is not None and path.speed_squared is not None
    distance_m = np.interp(clock_s, path.time_s, path.distance_m)
    speed_mps = np.sqrt(np.interp(distance_m, path.distance_m, path.speed_squared))
    if clock_s[0] < path.time_s[0]:
        distance_m += speed_mps[0] * np.minimum(clock_s - path.time_s[0], 0.0)
    late_m = distance_m[0] - car.distance_m
    close_m = _ON_SCHEDULE_WHEELBASES * settings.vehicle.wheelbase_m
    close = abs(late_m) < close_m and abs(speed_mps[0] - car.speed_mps) < close_m
    scale = 1 + late_m / max(speed_mps[0] * _CATCH_UP_TIME_S, close_m)
    scale = min(max(scale, 0.0), 1 + _CATCH_UP_SHARE)
    return Schedule(distance_m, speed_mps, close and profile.allows(distance_m, speed_mps), scale)
