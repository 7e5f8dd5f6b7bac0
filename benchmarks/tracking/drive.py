"""One drive of one tracker, and its figures."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from benchmarks.tracking.peers import DRIVE
from benchmarks.tracking.plant import TICK_S, Motion, Plant
from benchmarks.tracking.roads import Road, at
from fasnmpc_ros import Controller, Estimator, Settings, Trajectory
from fasnmpc_ros.model.actuators import Delays, lag_response
from fasnmpc_ros.model.signals import (
    GRAVITY_MPS2,
    ImuSample,
    PoseSample,
    Sample,
    SteeringSample,
    WheelSample,
)

QUICK, SLOW = Delays(0.1, 0.1), Delays(0.24, 0.27)  # the second is Autoware's default steering
SLIPPERY_FRICTION = 0.3
_OFF_ROAD_M, _STANDING_MPS, _STOPPED_S = 5.0, 0.05, 2.0


class Course(NamedTuple):
    road: Callable[[], Road]
    steering: Delays
    told: Delays
    grade: float = 0.0
    slippery_m: tuple[float, float] = (math.inf, math.inf)
    peak_only: bool = False  # the slippery tire keeps its stiffness
    timed_from_m: float = 0.0


class Figures(NamedTuple):
    """All are infinite for a car that left the road or never arrived."""

    path_error_m: float  # the largest
    stop_error_m: float  # NaN where the road has no stop
    steering_radps: float  # root mean square
    time_s: float


class Tracker(Protocol):
    period_s: float

    def sense(self, sample: Sample) -> None: ...
    def command(self, now_s: float) -> tuple[float, float] | None: ...


class Ours:
    def __init__(self, plant: Plant, road: Road, told: Delays, values: dict[str, Any]) -> None:
        settings = Settings().updated({
            **plant.vehicle,
            "actuators.dead_time_s": told.dead_time_s, "actuators.steering_lag_s": told.lag_s,
            "actuators.drive": "acceleration", "actuators.drive_dead_time_s": DRIVE.dead_time_s,
            "actuators.drive_lag_s": DRIVE.lag_s, **values,
        })  # fmt: skip
        self.period_s = settings.controller.period_s
        self._estimator = Estimator(settings)
        self._controller = Controller(settings)
        points = road.points
        trajectory = Trajectory.from_points(0.0, points.real, points.imag, road.speed_mps)
        self._controller.set_trajectory(trajectory, 0.0)

    def sense(self, sample: Sample) -> None:
        self._estimator.add(sample)

    def command(self, now_s: float) -> tuple[float, float] | None:
        self._controller.set_state(self._estimator.state())
        self._controller.set_friction(self._estimator.friction())
        command = self._controller.step(now_s)
        return None if command is None else (command.steering_rad, command.acceleration_mps2)


class _Sensors:
    """IMU and steering at 100 Hz; wheels at 50 Hz, and poses too, which arrive 20 ms late."""

    def __init__(self, seed: int, grade: float) -> None:
        self._rng = np.random.default_rng(seed)
        self._bias_mps2 = complex(GRAVITY_MPS2 * grade + 0.05, -0.05)
        self._pose: PoseSample | None = None

    def read(self, tick: int, car: Motion) -> Iterator[Sample]:
        now_s, noise = tick * TICK_S, self._rng.standard_normal(9).tolist()
        yield SteeringSample(now_s, car.steering_rad + 3e-4 * noise[0])
        if tick % 2 == 0:
            front, rear = car.wheels_radps
            std_radps = 0.12 * (rear > 0.1)
            yield WheelSample(now_s, front + std_radps * noise[1], rear + std_radps * noise[2])
        felt = car.accel_mps2 + self._bias_mps2 + 0.1 * complex(*noise[3:5])
        gyro_radps = car.yaw_rate_radps + 0.001 + 0.005 * noise[5]
        yield ImuSample(now_s, (felt.real, felt.imag, GRAVITY_MPS2), (0.0, 0.0, gyro_radps))
        if tick % 2 == 0:
            if self._pose:
                yield self._pose
            seen = car.axle + 0.02 * complex(*noise[6:8])
            yaw_rad = math.remainder(car.yaw_rad + 0.003 * noise[8], math.tau)
            self._pose = PoseSample(now_s, seen.real, seen.imag, yaw_rad, 0.02, 0.003)


def drive(course: Course, make: Callable[[Plant, Road, Delays], Tracker], seed: int) -> Figures:
    road = course.road()
    plant = Plant(road.point_at(0), at(road.yaw_rad, 0), road.speed_at(0), course.steering.lag_s)
    tracker, sensors = make(plant, road, course.told), _Sensors(seed, course.grade)
    slope_mps2 = GRAVITY_MPS2 * course.grade
    command, pedal_mps2 = (0.0, slope_mps2), slope_mps2
    steerings = deque([0.0] * round(course.steering.dead_time_s / TICK_S))
    pedals = deque([slope_mps2] * round(DRIVE.dead_time_s / TICK_S))
    distance_m = error_m = moved_s = begun_s = 0.0
    angles_rad = []
    for tick in range(1, round((3 * at(road.time_s, road.finish_m) + 10) / TICK_S)):
        steerings.append(command[0])
        pedals.append(command[1])
        pedal_mps2 += (pedals.popleft() - pedal_mps2) * lag_response(TICK_S, DRIVE.lag_s)
        slippery = course.slippery_m[0] <= distance_m < course.slippery_m[1]
        plant.set_grip(SLIPPERY_FRICTION if slippery else None, course.peak_only)
        car = plant.step(steerings.popleft(), pedal_mps2 - slope_mps2)
        for sample in sensors.read(tick, car):
            tracker.sense(sample)
        if tick % round(tracker.period_s / TICK_S) == 0:
            command = tracker.command(tick * TICK_S) or command
        distance_m, offset_m = road.locate(car.axle, distance_m)
        if distance_m < course.timed_from_m:
            begun_s = tick * TICK_S
        error_m = max(error_m, abs(offset_m))
        if not abs(offset_m) < _OFF_ROAD_M:
            break
        if car.speed_mps > _STANDING_MPS:
            moved_s = tick * TICK_S
            angles_rad.append(car.steering_rad)
        stopped = tick * TICK_S > moved_s + _STOPPED_S and distance_m > road.finish_m / 2
        if stopped if road.stop else distance_m > road.finish_m:
            miss_m = abs(distance_m - road.finish_m) if road.stop else math.nan
            activity_radps = math.sqrt(np.mean(np.diff(angles_rad) ** 2)) / TICK_S
            return Figures(error_m, miss_m, activity_radps, moved_s - begun_s)
    return Figures(*[math.inf] * 4)
