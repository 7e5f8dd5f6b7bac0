"""Brings a slow car that is well off the path, or well askew, onto it within its steering."""

import cmath
import math

import numpy as np

from fasnmpc_ros.guidance.progress.route import Step
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.car import VehicleSettings

_BEGIN_RAD, _BEGIN_WHEELBASES = 0.2, 0.4
_END_RAD, _END_WHEELBASES = 0.1, 0.2
_TURNING_MPS2 = 1.5
_FASTEST_BEGINNING = 1.5  # times the approach's own speed
_STEEPEST_RAD = 0.9
_LOCK_SHARE = 0.9
_SWING_WHEELBASES = 1.2  # in which the steering goes from straight to full lock
_CLOSING_RADII, _TURNING_RADII = 0.8, 0.3  # fitted: as brisk as pure pursuit, and damped by 0.8


class Approach:
    """While `active`, the target is the track of an ideal car that starts where this one is."""

    def __init__(self) -> None:
        self.active = False

    def update(self, step: Step, speed_mps: float, vehicle: VehicleSettings) -> None:
        apart = abs(step.place.offset_m) / vehicle.wheelbase_m
        # In a tight bend a base_link ahead of the rear axle moves at an angle to the car.
        natural_rad = _lever_m(step, vehicle) * step.leg.path.curvature_at(step.place.distance_m)
        if self.active:
            self.active = apart > _END_WHEELBASES or abs(step.askew_rad + natural_rad) > _END_RAD
        elif abs(speed_mps) < _FASTEST_BEGINNING * top_speed_mps(vehicle):
            askew = abs(step.askew_rad) > _BEGIN_RAD + abs(natural_rad)
            self.active = askew or apart > _BEGIN_WHEELBASES


def _lever_m(step: Step, vehicle: VehicleSettings) -> float:
    """From the rear axle to base_link, along the direction of travel."""
    return step.gear * (vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m)


def top_speed_mps(vehicle: VehicleSettings) -> float:
    turning_mps = math.sqrt(_TURNING_MPS2 / vehicle.max_curvature_per_m)
    swing_s = vehicle.max_steering_rad / vehicle.max_steering_rate_radps
    return min(turning_mps, _SWING_WHEELBASES * vehicle.wheelbase_m / swing_s)


def wanted_curvature_per_m(
    offset_m: float, askew_rad: float, bend_per_m: float, vehicle: VehicleSettings
) -> float:
    """Head for the path, the more steeply the farther it is."""
    most_per_m = vehicle.max_curvature_per_m
    heading_rad = clip(-math.atan(offset_m * most_per_m / _CLOSING_RADII), _STEEPEST_RAD)
    turn_per_m = (heading_rad - askew_rad) * most_per_m / _TURNING_RADII
    return clip(bend_per_m + turn_per_m, max(_LOCK_SHARE * most_per_m, abs(bend_per_m)))


def rolled_out(
    step: Step,
    point: complex,
    steering_rad: float,
    ahead_m: Array,
    step_s: float,
    vehicle: VehicleSettings,
) -> tuple[np.ndarray, Array]:
    """Points of base_link, and its directions of travel, after each of the distances `ahead_m`."""
    path, place = step.leg.path, step.place
    bends_per_m = np.interp(place.distance_m + ahead_m, path.distance_m, path.curvature_per_m)
    lever_m = _lever_m(step, vehicle)
    offset_m, askew_rad = place.offset_m, step.askew_rad
    heading_rad = place.yaw_rad + askew_rad
    steering_rad *= step.gear
    points, courses_rad, headings_rad = [], [], []
    moves_m = np.diff(ahead_m, append=ahead_m[-1]).tolist()
    for moved_m, bend_per_m in zip(moves_m, bends_per_m.tolist(), strict=True):
        curvature_per_m = math.tan(steering_rad) / vehicle.wheelbase_m
        drift_rad = math.atan(lever_m * curvature_per_m)
        points.append(point)
        courses_rad.append(heading_rad + drift_rad)
        headings_rad.append(heading_rad)
        turn_rad = curvature_per_m * moved_m
        point += cmath.rect(moved_m / math.cos(drift_rad), courses_rad[-1] + turn_rad / 2)
        heading_rad += turn_rad
        offset_m += moved_m * math.sin(askew_rad + drift_rad)
        askew_rad += turn_rad - bend_per_m * moved_m * math.cos(askew_rad)
        # The law steers the rear axle, whose way is the car's heading.
        axle_askew_rad = askew_rad + lever_m * bend_per_m
        axle_offset_m = offset_m - lever_m * math.sin(axle_askew_rad)
        # The car goes on turning while its steering is unwound.
        excess_per_m = curvature_per_m - bend_per_m
        unwinding_s = abs(excess_per_m) * vehicle.wheelbase_m / vehicle.max_steering_rate_radps
        coming_rad = axle_askew_rad + excess_per_m * unwinding_s * moved_m / step_s / 2
        wanted_per_m = wanted_curvature_per_m(axle_offset_m, coming_rad, bend_per_m, vehicle)
        gap_rad = math.atan(vehicle.wheelbase_m * wanted_per_m) - steering_rad
        steering_rad += clip(gap_rad, _LOCK_SHARE * vehicle.max_steering_rate_radps * step_s)
    if lever_m > 0:
        courses_rad = _steady_courses_rad(headings_rad, courses_rad[-1], moves_m, lever_m)
    return np.array(points), np.array(courses_rad)


def _steady_courses_rad(
    headings_rad: list[float], last_rad: float, moves_m: list[float], lever_m: float
) -> list[float]:
    """Courses from which the MPC gets these headings back.

    It takes the course's rate for the car's, as in a steady turn. But the course of a point ahead
    of the rear axle also swings with the steering, and would ask to keep a lock that is unwound.
    """
    courses_rad = [last_rad]
    for heading_rad, moved_m in zip(headings_rad[-2::-1], moves_m[-2::-1], strict=True):
        share = moved_m / (moved_m + lever_m)
        courses_rad.append(courses_rad[-1] + share * (heading_rad - courses_rad[-1]))
    return courses_rad[::-1]
