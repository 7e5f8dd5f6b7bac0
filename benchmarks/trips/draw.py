"""Draws a trip: a car, a road, how the planner sends it, and perhaps a sensor that fails."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasnmpc_ros import Settings, read_parameters, scenario
from fasnmpc_ros.model.signals import Array

CARS: dict[str, dict[str, Any]] = {
    "suv": {},
    "1:10": {k: v for k, v in read_parameters("car_1_10").items() if not k.startswith("sim.")},
    "van": {
        "vehicle.mass_kg": 3200, "vehicle.yaw_inertia_kgm2": 9500, "vehicle.wheel_radius_m": 0.35,
        "vehicle.cog_to_front_m": 1.8, "vehicle.cog_to_rear_m": 1.9,
        "vehicle.max_steering_rad": 0.6, "vehicle.max_steering_rate_radps": 0.35,
    },
}  # fmt: skip
HABITS = "once", "repeated", "jittered", "trimmed", "window", "on change"
SENSORS, FAILURES = ("pose", "gyro", "speed", "steering"), ("freezes", "jumps", "zero", "silent")
_FAULTY_SHARE = 0.3


@dataclass(frozen=True)
class Fault:
    sensor: str
    failure: str
    from_s: float
    for_s: float


@dataclass(frozen=True)
class Driver:
    """Takes over for a while, without disengaging."""

    control: str  # "wheel" or "brake"
    from_s: float
    for_s: float
    accel_mps2: float  # sideways on top of the command as it was, or of braking


@dataclass(frozen=True)
class Glitch:
    """The planner's first message from this time on is spoiled."""

    kind: str
    at_s: float


@dataclass(frozen=True)
class Trip:
    """The car starts at the origin, facing along x."""

    seed: int
    car: str
    settings: Settings
    line: np.ndarray  # the road that is meant, finely sampled
    points: np.ndarray  # as the planner has it
    speeds_mps: Array
    flaw: str  # of those points
    habit: str
    start_offset_m: float
    start_askew_rad: float
    fault: Fault | None
    driver: Driver | None = None
    glitches: tuple[Glitch, ...] = ()


def draw_trip(seed: int) -> Trip:
    rng = np.random.default_rng([seed, 7])
    car = str(rng.choice(list(CARS), p=(0.5, 0.2, 0.3)))
    values = {**CARS[car], **_actuators(rng, small=car == "1:10")}
    vehicle = Settings().updated(values).vehicle
    values["vehicle.base_link_to_cog_m"] = vehicle.cog_to_rear_m * float(rng.random() < 0.7)
    scale = vehicle.wheelbase_m / 2.8
    speed_mps = math.sqrt(scale) * math.exp(rng.uniform(math.log(1.0), math.log(20.0)))
    from_rest = speed_mps < 5 * math.sqrt(scale) or rng.random() < 0.5
    values |= {"sim.speed_mps": speed_mps, "sim.start_from_rest": bool(from_rest)}
    values |= {"sim.seed": seed, "sim.conditions": "road", "sim.publish_trajectory": False}
    settings = scenario(values={**values, "sim.track": "custom"})

    offset_m = rng.uniform(-1, 1) * scale * (rng.choice((0.3, 4.0)) if from_rest else 0.3)
    askew_rad = rng.uniform(-1, 1) * (rng.choice((0.1, 1.2)) if from_rest else 0.01)
    parking = from_rest and speed_mps < 3 * math.sqrt(scale) and rng.random() < 0.5
    if parking:
        offset_m, askew_rad = offset_m / 15, askew_rad / 15
    line, gears = (_parking if parking else _road)(rng, speed_mps, settings)
    behind_m = 0.0 if parking else rng.uniform(-1, 3) * scale
    line = (line - complex(behind_m, offset_m)) * cmath.exp(-1j * askew_rad)
    flaw, index, points = _sampled(rng, line, gears, scale)
    fault = None
    if rng.random() < _FAULTY_SHARE:
        lasts_s = float(rng.choice((1.0, math.inf)))
        fault = Fault(
            str(rng.choice(SENSORS)), str(rng.choice(FAILURES)), rng.uniform(1, 7), lasts_s
        )
    habit = str(rng.choice(HABITS))
    speeds_mps = speed_mps * gears[index]
    return Trip(
        seed, car, settings, line, points, speeds_mps, flaw, habit, offset_m, askew_rad, fault
    )


def _actuators(rng: np.random.Generator, small: bool) -> dict[str, Any]:
    """True delays, and what the controller is told of them."""
    size = 0.4 if small else 1.0
    dead_time_s, lag_s = (size * rng.uniform(0.02, 0.3, 2)).tolist()
    told = np.maximum((dead_time_s, lag_s) + size * rng.uniform(-0.1, 0.1, 2), 0.0).tolist()
    kind = str(rng.choice(("acceleration", "speed", "wheel_speeds"), p=(0.5, 0.3, 0.2)))
    drive_lag_s = {"acceleration": 0.2, "speed": 0.4, "wheel_speeds": 0.0}[kind]
    drive = rng.uniform(0.02, 0.2) * size, drive_lag_s * rng.uniform(0.5, 1.5) * size
    values = {
        "sim.dead_time_s": dead_time_s, "sim.steering_lag_s": lag_s, "sim.drive": kind,
        "sim.drive_dead_time_s": drive[0], "sim.drive_lag_s": drive[1],
        "sim.grade": rng.uniform(-0.1, 0.1), "sim.pedal_gain": rng.uniform(0.8, 1.25),
        "sim.steering_play_rad": float(rng.choice((0.0, 0.003))),
        "actuators.dead_time_s": told[0], "actuators.steering_lag_s": told[1],
        "actuators.drive": "unknown",
    }  # fmt: skip
    if rng.random() < 0.7:
        values["actuators.drive"] = kind
        values["actuators.drive_dead_time_s"] = drive[0] * rng.uniform(0.7, 1.3)
        values["actuators.drive_lag_s"] = drive[1] * rng.uniform(0.7, 1.3)
    return values


def _road(
    rng: np.random.Generator, speed_mps: float, settings: Settings
) -> tuple[np.ndarray, Array]:
    """Straights and arcs, and at low speed perhaps a sharp corner."""
    vehicle = settings.vehicle
    step_m = vehicle.wheelbase_m / 56
    piece_m = max(2.0 * speed_mps, 2.5 * vehicle.wheelbase_m)
    most_per_m = min(0.6 * vehicle.max_curvature_per_m, 3.0 / speed_mps**2)
    count = round(piece_m / step_m)
    bends_per_m = most_per_m * rng.uniform(-1, 1, 3)
    turns = np.repeat((0.0, 0.0, *bends_per_m, 0.0), count) * step_m
    if speed_mps**2 < 10 * vehicle.wheelbase_m and rng.random() < 0.3:
        turns[3 * count : 5 * count] = 0.0
        turns[4 * count] = rng.uniform(-1.6, 1.6)
    line = np.append(0, np.cumsum(step_m * np.exp(1j * np.cumsum(turns))))
    return line, np.ones(len(line))


def _parking(
    rng: np.random.Generator, speed_mps: float, settings: Settings
) -> tuple[np.ndarray, Array]:
    """One to three arcs of the rear axle, in alternating gears."""
    vehicle = settings.vehicle
    step_m = vehicle.wheelbase_m / 56
    gear, gears, turns = rng.choice((-1.0, 1.0)), [], []
    for _ in range(rng.integers(1, 4)):
        count = round(rng.uniform(1.5, 3.0) * vehicle.wheelbase_m / step_m)
        gears += [gear] * count
        turns += [rng.uniform(-0.7, 0.7) * vehicle.max_curvature_per_m * step_m] * count
        gear = -gear
    headings = np.exp(1j * np.append(0.0, np.cumsum(turns)))
    axle = np.append(0, np.cumsum(step_m * np.array(gears) * (headings[1:] + headings[:-1]) / 2))
    lever_m = vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m
    return axle + lever_m * (headings - 1), np.append(gears[0], gears)


def _sampled(
    rng: np.random.Generator, line: np.ndarray, gears: Array, scale: float
) -> tuple[str, np.ndarray, np.ndarray]:
    """The flaw, and the indices and places of the points that the planner has."""
    flaw = str(rng.choice(("clean", "scattered", "gridded"), p=(0.5, 0.3, 0.2)))
    reverses = gears.min() < 0
    every = int(rng.choice((2, 10, 20) if reverses or flaw != "clean" else (2, 10, 40, 80)))
    cusps = np.flatnonzero(np.diff(gears))
    regular = np.arange(0, len(line), every)
    fixed = np.append(cusps, len(line) - 1)
    index = np.union1d(regular[np.abs(regular[:, None] - fixed).min(axis=1) > every / 2], fixed)
    points = line[index]
    if flaw == "scattered":
        noise = rng.standard_normal((len(points), 2)) @ np.array((1, 1j))
        points = points + rng.uniform(0.005, 0.04) * scale * noise
    elif flaw == "gridded":
        cell_m = rng.choice((0.05, 0.2)) * scale
        points = cell_m * np.round(points / cell_m)
    return flaw, index, points
