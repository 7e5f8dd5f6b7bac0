"""Keeping to a trajectory's times."""

import numpy as np

from fasnmpc_ros.guidance.speed import Progress, SpeedProfile
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_ON_SCHEDULE_WHEELBASES = 0.7
_CATCH_UP_TIME_S, _CATCH_UP_SHARE = 3.0, 0.15


def on_schedule(
    path: Path,
    profile: SpeedProfile,
    car: Progress,
    clock_s: float,
    times_s: Array,
    settings: Settings,
) -> tuple[Array, Array]:
    """Distance and speed by the times while that is safe; else follow the path and close the gap.

    `clock_s` is the time since the trajectory's stamp.
    """
    assert path.time_s is not None and path.speed_squared is not None
    due_s = clock_s + times_s
    distance_m = np.interp(due_s, path.time_s, path.distance_m)
    speed_mps = np.sqrt(np.interp(distance_m, path.distance_m, path.speed_squared))
    if clock_s < path.time_s[0]:
        distance_m += speed_mps[0] * np.minimum(due_s - path.time_s[0], 0.0)
    late_m = distance_m[0] - car.distance_m
    close_m = _ON_SCHEDULE_WHEELBASES * settings.vehicle.wheelbase_m
    close = abs(late_m) < close_m and abs(speed_mps[0] - car.speed_mps) < close_m
    if close and profile.allows(distance_m, speed_mps):
        return distance_m, speed_mps
    scale = 1 + late_m / max(speed_mps[0] * _CATCH_UP_TIME_S, close_m)
    return profile.run(times_s, min(max(scale, 0.0), 1 + _CATCH_UP_SHARE))
