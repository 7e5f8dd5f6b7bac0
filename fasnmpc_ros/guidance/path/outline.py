"""Turns bounds on the vehicle's outline into bounds on base_link."""

import math

import numpy as np

from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.car import VehicleSettings

_STATIONS_PER_WHEELBASE = 4  # as many as the path has samples, so that no narrow spot is missed


def room_for_outline(
    path: Path, gears: tuple[int, ...], vehicle: VehicleSettings
) -> tuple[Array | None, Array | None]:
    """To the left and to the right, for a vehicle that rolls along the path in any of `gears`."""
    left_m, right_m = path.left_m, path.right_m
    if not vehicle.width_m or (left_m is None and right_m is None):
        return left_m, right_m
    axle_m = vehicle.base_link_to_cog_m - vehicle.cog_to_rear_m
    tail_m = axle_m - vehicle.rear_overhang_m
    nose_m = axle_m + vehicle.wheelbase_m + vehicle.front_overhang_m
    count = 1 + math.ceil(_STATIONS_PER_WHEELBASE * (nose_m - tail_m) / vehicle.wheelbase_m)
    least_m = np.full((2, len(path.distance_m)), math.inf)
    for gear in gears:
        # The rear axle does not slip, so the body points outside the course of a point ahead of it.
        axis = np.exp(1j * (path.yaw_rad + gear * axle_m * path.curvature_per_m))
        for ahead_m in gear * np.linspace(tail_m, nose_m, count):
            there_m = path.distance_m + ahead_m
            if path.trajectory.closed:
                there_m %= path.length_m
            apart = path.points + ahead_m * axis - path.point_at(there_m)
            offset_m = (apart * np.exp(-1j * path.yaw_at(there_m))).imag
            left, right = path.room_at(there_m, math.inf)
            least_m = np.minimum(least_m, (left - offset_m, right + offset_m))
    least_m -= vehicle.width_m / 2
    return None if left_m is None else least_m[0], None if right_m is None else least_m[1]
