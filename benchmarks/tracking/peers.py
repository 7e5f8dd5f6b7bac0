"""Re-implementations of pure pursuit and Stanley, each with delay compensation.

They are told the tires' true stiffness, which our tracker has to learn.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

from benchmarks.tracking.plant import TICK_S, Plant
from benchmarks.tracking.roads import Road, at
from fasnmpc_ros import ImuSample, PoseSample, SteeringSample, WheelSample
from fasnmpc_ros.model.actuators import Delays, clip, lag_response
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Sample

DRIVE = Delays(0.1, 0.25)
_HOLD_MPS2 = -3.4


class Foreseen(NamedTuple):
    point: complex
    yaw_rad: float
    yaw_rate_radps: float
    distance_m: float
    offset_m: float


class Peer(ABC):
    """A complementary filter, and a speed law like Autoware's.

    That is a feed-forward through the delay, a PI loop, and the slope from the accelerometer.
    """

    period_s = 0.02

    def __init__(self, plant: Plant, road: Road, told: Delays, gains: tuple[float, ...]) -> None:
        self.road, self.told, self.gains = road, told, gains
        car = plant.vehicle
        self.wheelbase_m = car["vehicle.cog_to_front_m"] + car["vehicle.cog_to_rear_m"]
        self.lock_rad = car["vehicle.max_steering_rad"]
        self.slip_per_mps2 = 1 / (plant.stiffness_per_rad * GRAVITY_MPS2)
        self._radius_m = car["vehicle.wheel_radius_m"]
        self.point, self.yaw_rad = road.point_at(0), at(road.yaw_rad, 0)
        self.speed_mps = road.speed_at(0)
        self.distance_m = self.offset_m = self.yaw_rate_radps = self.steering_rad = 0.0
        self._across_mps = self._integral_mps2 = self._slope_mps2 = self._now_s = 0.0
        self.sent = self._line(told.dead_time_s)
        self._pedals = self._line(sum(DRIVE))

    @abstractmethod
    def steer_rad(self) -> float: ...

    def sense(self, sample: Sample) -> None:
        heading = cmath.exp(1j * self.yaw_rad)
        velocity = complex(self.speed_mps, self._across_mps)
        if isinstance(sample, ImuSample):
            self._now_s = sample.stamp_s
            self.yaw_rate_radps += 0.5 * (sample.gyro[2] - self.yaw_rate_radps)
            self.point += velocity * heading * TICK_S
            self.yaw_rad += sample.gyro[2] * TICK_S
            self.speed_mps += (sample.accel[0] - self._slope_mps2) * TICK_S
        elif isinstance(sample, SteeringSample):
            self.steering_rad = sample.angle
        elif isinstance(sample, WheelSample):
            rim_mps = self._radius_m * (sample.front_radps + sample.rear_radps) / 2
            miss_mps = clip(rim_mps - self.speed_mps, 0.2)
            self.speed_mps += 0.2 * miss_mps
            self._slope_mps2 -= 0.2 * miss_mps
        elif isinstance(sample, PoseSample):
            age_s = self._now_s - sample.stamp_s
            miss = (complex(sample.x_m, sample.y_m) - self.point) / heading + velocity * age_s
            self.point += 0.15 * miss * heading
            self._across_mps += 0.5 * miss.imag
            turn_rad = sample.yaw_rad + self.yaw_rate_radps * age_s - self.yaw_rad
            self.yaw_rad += 0.1 * math.remainder(turn_rad, math.tau)

    def command(self, now_s: float) -> tuple[float, float] | None:
        """Steering angle and acceleration."""
        self.distance_m, self.offset_m = self.road.locate(self.point, self.distance_m)
        self.sent.append(clip(self.steer_rad(), self.lock_rad))
        return self.sent[-1], self._pedal_mps2()

    def foreseen(self) -> Foreseen:
        """After the dead time, from the commands already sent."""
        point, yaw_rad, steering_rad = self.point, self.yaw_rad, self.steering_rad
        velocity, step_s = complex(self.speed_mps, self._across_mps), self.period_s
        for target_rad in self.sent:
            steering_rad += (target_rad - steering_rad) * lag_response(step_s, self.told.lag_s)
            turn = math.tan(steering_rad) - math.tan(self.steering_rad)
            rate_radps = self.yaw_rate_radps + self.speed_mps * turn / self.wheelbase_m
            point += velocity * cmath.exp(1j * (yaw_rad + rate_radps * step_s / 2)) * step_s
            yaw_rad += rate_radps * step_s
        near_m = self.distance_m + self.speed_mps * step_s * len(self.sent)
        return Foreseen(point, yaw_rad, rate_radps, *self.road.locate(point, near_m))

    def _line(self, delay_s: float) -> deque[float]:
        count = max(round(delay_s / self.period_s), 1)
        return deque([0.0] * count, count)

    def _pedal_mps2(self) -> float:
        road, step_s = self.road, self.period_s
        speed_mps = max(self.speed_mps + sum(self._pedals) * step_s, 0.0)
        ahead_m = self.distance_m + (self.speed_mps + speed_mps) / 2 * len(self._pedals) * step_s
        if road.stop and ahead_m > road.finish_m - 0.2 and self.speed_mps < 0.1:
            return _HOLD_MPS2
        error_mps = road.speed_at(ahead_m) - speed_mps
        self._integral_mps2 = clip(self._integral_mps2 + 0.1 * error_mps * step_s, 0.3)
        accel_mps2 = road.accel_mps2.item(min(max(int(ahead_m), 0), len(road.accel_mps2) - 2))
        accel_mps2 += clip(error_mps + self._integral_mps2, 1.0)
        self._pedals.append(max(min(accel_mps2, 3.0), -5.0))
        return self._pedals[-1] + self._slope_mps2


class PurePursuit(Peer):
    """It aims along its course. The gain is the look-ahead time."""

    def steer_rad(self) -> float:
        then, road, speed_mps = self.foreseen(), self.road, self.speed_mps
        slip_rad = self.slip_per_mps2 * speed_mps**2 * at(road.curvature_per_m, then.distance_m)
        ahead_m = max(self.gains[0] * speed_mps, 1.5 * self.wheelbase_m)
        goal = road.point_at(then.distance_m + ahead_m) - then.point
        goal *= cmath.exp(-1j * (then.yaw_rad - slip_rad))
        return math.atan(2 * self.wheelbase_m * goal.imag / abs(goal) ** 2)


class Stanley(Peer):
    """Hoffmann's law with a preview of the curvature. Gains: offset, heading and yaw damping."""

    def steer_rad(self) -> float:
        then, road, speed_mps = self.foreseen(), self.road, self.speed_mps
        across, along, damping = self.gains
        bend_per_m = at(road.curvature_per_m, then.distance_m)
        preview_s = self.told.lag_s + self.slip_per_mps2 * speed_mps
        coming_per_m = at(road.curvature_per_m, then.distance_m + speed_mps * preview_s)
        wanted_rad = at(road.yaw_rad, then.distance_m)
        wanted_rad += self.slip_per_mps2 * speed_mps**2 * bend_per_m
        heading_rad = math.remainder(wanted_rad - then.yaw_rad, math.tau)
        front_m = then.offset_m - self.wheelbase_m * math.sin(heading_rad)
        feedback_rad = along * (heading_rad - math.atan(across * front_m / (speed_mps + 1.0)))
        feedback_rad += damping * (speed_mps * bend_per_m - then.yaw_rate_radps)
        return math.atan(self.wheelbase_m * coming_per_m) + feedback_rad
