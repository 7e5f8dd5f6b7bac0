"""The places that the MPC should track, for given distances along the way."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.progress import approach
from fasnmpc_ros.guidance.progress.detour import detour
from fasnmpc_ros.guidance.progress.merge import Merge
from fasnmpc_ros.guidance.progress.route import Step, base_link
from fasnmpc_ros.model.horizon import FORWARD, AccelerationDemand, Horizon
from fasnmpc_ros.model.signals import STEERING, VX, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.settings.parameters import Settings

_MIN_ROOM_WHEELBASES = 0.1


class Targets(NamedTuple):
    """Seen in the direction of travel."""

    points: np.ndarray
    course_rad: Array
    left_m: Array
    right_m: Array


def along_path(
    step: Step, merge: Merge, distance_m: Array, speed_mps: float, settings: Settings
) -> Targets:
    path, wheelbase_m = step.leg.path, settings.vehicle.wheelbase_m
    points = path.point_at(distance_m)
    course_rad = path.yaw_at(distance_m)
    left_m, right_m = path.room_at(distance_m, settings.reference.half_width_m)
    offset_m, slope = detour(path, distance_m, speed_mps, settings)
    if any(merge):
        ahead_m = np.maximum(distance_m - step.place.distance_m, 0.0)
        merging_m, merging_slope, _ = merge.ahead(ahead_m, speed_mps, wheelbase_m)
        offset_m, slope = offset_m + merging_m, slope + merging_slope
    if offset_m.any():
        points += 1j * np.exp(1j * course_rad) * offset_m
        course_rad += np.arctan(slope)
        # The corridor stays where it is, but always has room for the target.
        least_m = _MIN_ROOM_WHEELBASES * wheelbase_m
        left_m = np.maximum(left_m - offset_m, np.minimum(left_m, least_m))
        right_m = np.maximum(right_m + offset_m, np.minimum(right_m, least_m))
    return Targets(points, course_rad, left_m, right_m)


def toward_path(step: Step, state: Array, ahead_m: Array, settings: Settings) -> Targets:
    point = base_link(state.item(X), state.item(Y), state.item(YAW), settings)
    points, course_rad = approach.rolled_out(
        step, point, state.item(STEERING), ahead_m, settings.controller.period_s, settings.vehicle
    )
    room_m = np.full(len(ahead_m), settings.reference.half_width_m)
    return Targets(points, course_rad, room_m, room_m)


def along_own_arc(state: Array, gear: int, ahead_m: Array, settings: Settings) -> Targets:
    """Where there is no path to stop on, the car keeps the curve that it is on."""
    speed_mps = gear * state.item(VX)
    curvature_per_m = state.item(YAW_RATE) * speed_mps / (speed_mps**2 + 0.01)
    first_rad = state.item(YAW) + (0.0 if gear == FORWARD else math.pi)
    turn_rad = curvature_per_m * ahead_m
    chords = ahead_m * np.sinc(turn_rad / math.tau) * np.exp(1j * (first_rad + turn_rad / 2))
    point = base_link(state.item(X), state.item(Y), state.item(YAW), settings)
    room_m = np.full(len(ahead_m), settings.reference.half_width_m)
    return Targets(point + chords, first_rad + turn_rad, room_m, room_m)


def as_horizon(
    targets: Targets,
    speed_mps: Array,
    demand: AccelerationDemand,
    waiting_steering_rad: float | None,
    car_yaw_rad: float,
    step_s: float,
) -> Horizon:
    """Turns what is seen in the direction of travel into what the car sees."""
    yaw_rad, left_m, right_m = targets.course_rad, targets.left_m, targets.right_m
    if demand.gear != FORWARD:
        yaw_rad, left_m, right_m = yaw_rad + math.pi, right_m, left_m
        speed_mps = -speed_mps
    yaw_rad = yaw_rad + math.tau * round((car_yaw_rad - yaw_rad[0]) / math.tau)
    return Horizon(
        x_m=targets.points.real,
        y_m=targets.points.imag,
        yaw_rad=yaw_rad,
        speed_mps=speed_mps,
        yaw_rate_radps=_rate(yaw_rad, step_s),
        accel_mps2=_rate(speed_mps, step_s),
        left_m=left_m,
        right_m=right_m,
        demand=demand,
        waiting_steering_rad=waiting_steering_rad,
    )


def _rate(values: Array, step_s: float) -> Array:
    """Over the step that each value begins; the last one repeats."""
    rate = np.empty_like(values)
    rate[:-1] = (values[1:] - values[:-1]) / step_s
    rate[-1] = rate[-2]
    return rate
