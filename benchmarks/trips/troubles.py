"""What a real stack adds to a trip: a command chain, few sensors, a driver, and glitches."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.trips.draw import Driver, Glitch, Trip
from fasnmpc_ros import Command, ImuSample, Settings, SteeringSample, Trajectory
from fasnmpc_ros.model.signals import VX, YawRateSample
from fasnmpc_ros.simulation.world import World

GLITCHES = "stray point", "shifted", "halted", "cut short", "doubled point", "not a number"
_STREAMING = "repeated", "jittered", "trimmed", "window"
_EACH = 0.15  # the chance of each flaw of the chain, so that most trips have one or more


def with_troubles(trip: Trip) -> Trip:
    rng = np.random.default_rng([trip.seed, 9])
    values: dict[str, Any] = {**_steering_chain(rng, trip.car == "1:10"), **_drive_chain(rng, trip)}
    lacks = rng.choice(("", "steering", "imu", "steering imu"), p=(0.55, 0.15, 0.1, 0.2))
    if "steering" in lacks:
        values["sensors.steering_source"] = "command"
    if "imu" in lacks:
        values["sensors.imu_source"] = "odom"
    driver = None
    if rng.random() < _EACH:
        control = str(rng.choice(("wheel", "brake")))
        size = rng.uniform(0.3, 1.0) * rng.choice((-1, 1)) if control == "wheel" else 1.5
        driver = Driver(control, rng.uniform(3, 7), rng.uniform(0.5, 1.5), size)
    count = rng.choice(4) if trip.habit in _STREAMING else 0
    glitches = tuple(Glitch(str(rng.choice(GLITCHES)), rng.uniform(1, 10)) for _ in range(count))
    return replace(trip, settings=trip.settings.updated(values), driver=driver, glitches=glitches)


def _steering_chain(rng: np.random.Generator, small: bool) -> dict[str, float]:
    size = 4.0 if small else 1.0
    gate = {
        "sim.max_lateral_jerk_mps3": size * rng.uniform(3, 10),
        "sim.max_lateral_acceleration_mps2": rng.uniform(4, 6),
        "sim.max_jerk_mps3": rng.uniform(3, 10),
    }
    if rng.random() < 0.3:
        gate |= {name.replace("sim.", "actuators."): value for name, value in gate.items()}
    flaws = (
        gate,
        {"sim.servo_offset_rad": size * rng.uniform(-0.008, 0.008)},
        {"sim.servo_gain": rng.uniform(0.8, 1.2)},
        {"sim.servo_step_rad": size * rng.uniform(0.001, 0.008)},
        {"sim.servo_rate_share": rng.uniform(0.4, 0.9)},
    )
    return {name: value for flaw in flaws if rng.random() < _EACH for name, value in flaw.items()}


def _drive_chain(rng: np.random.Generator, trip: Trip) -> dict[str, float]:
    slope_mps2 = 9.81 * abs(trip.settings.sim.grade)
    flaws = {
        "sim.max_braking_mps2": slope_mps2 + rng.uniform(1.2, 3.0),
        "sim.max_drive_mps2": slope_mps2 + rng.uniform(0.5, 1.5),
        "sim.top_speed_mps": abs(trip.speeds_mps[0]) * rng.uniform(0.6, 0.95),
        "sim.gear_time_s": rng.uniform(0.3, 1.5),
    }
    return {name: value for name, value in flaws.items() if rng.random() < _EACH}


class SensorSet:
    """Leaves out what the car lacks. Without an IMU, its odometry has a yaw rate."""

    def __init__(self, settings: Settings) -> None:
        self._has_imu = settings.sensors.imu_source == "imu"
        self._has_steering = settings.sensors.steering_source == "measured"

    def __call__(self, samples: list[Any]) -> list[Any]:
        return [
            YawRateSample(s.stamp_s, s.gyro[2])
            if isinstance(s, ImuSample) and not self._has_imu
            else s
            for s in samples
            if self._has_steering or not isinstance(s, SteeringSample)
        ]


class Interference:
    """Puts the driver's wish in the place of the command."""

    def __init__(self, driver: Driver, world: World, settings: Settings) -> None:
        self._driver, self._world, self._vehicle = driver, world, settings.vehicle
        self._before: Command | None = None

    def __call__(self, command: Command) -> Command:
        driver, vehicle = self._driver, self._vehicle
        into_s, speed_mps = command.stamp_s - driver.from_s, self._world.plant.state.item(VX)
        if not 0 <= into_s < driver.for_s or self._before is None:
            self._before = command
            return command
        if driver.control == "wheel":
            # A small car's driver makes as large a detour, in wheelbases.
            accel_mps2 = driver.accel_mps2 * vehicle.wheelbase_m / 2.8
            turn_rad = math.atan(accel_mps2 * vehicle.wheelbase_m / max(speed_mps**2, 9.0))
            angle_rad = self._before.steering_rad + turn_rad
            return command._replace(steering_rad=angle_rad, steering_rate_radps=0.0)
        gear = math.copysign(1.0, command.speed_mps)
        slower_mps = gear * max(abs(self._before.speed_mps) - driver.accel_mps2 * into_s, 1e-3)
        wheel_radps = slower_mps / vehicle.wheel_radius_m
        return command._replace(
            speed_mps=slower_mps, acceleration_mps2=-gear * driver.accel_mps2,
            front_wheel_radps=wheel_radps, rear_wheel_radps=wheel_radps,
        )  # fmt: skip


class Glitches:
    def __init__(self, trip: Trip) -> None:
        self._waiting = sorted(trip.glitches, key=lambda glitch: glitch.at_s)
        self._rng = np.random.default_rng([trip.seed, 10])
        self._wheelbase_m = trip.settings.vehicle.wheelbase_m

    def __call__(self, trajectory: Trajectory) -> Trajectory:
        if not self._waiting or trajectory.stamp_s < self._waiting[0].at_s:
            return trajectory
        kind, rng = self._waiting.pop(0).kind, self._rng
        points, speeds = trajectory.x_m + 1j * trajectory.y_m, np.array(trajectory.speed_mps)
        k, away = rng.integers(len(points)), self._wheelbase_m * np.exp(1j * rng.uniform(0, 7))
        if kind == "stray point":
            points[k] += 2 * away
        elif kind == "shifted":
            points += away / 2
        elif kind == "halted":
            speeds[:] = 0.0
        elif kind == "cut short":
            points, speeds = points[: max(k, 2)], speeds[: max(k, 2)]
        elif kind == "doubled point":
            points, speeds = np.insert(points, k, points[k]), np.insert(speeds, k, speeds[k])
        else:
            points[k] = math.nan
        return Trajectory.from_points(trajectory.stamp_s, points.real, points.imag, speeds)
