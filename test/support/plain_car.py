"""A car that owes nothing to the package's own models, for the tests of other stacks."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

G, STEP_S = 9.81, 0.002
SUV = {"vehicle.base_link_to_cog_m": 1.5}
VAN = {
    "vehicle.mass_kg": 3200, "vehicle.yaw_inertia_kgm2": 9000, "vehicle.cog_to_front_m": 1.7,
    "vehicle.cog_to_rear_m": 2.0, "vehicle.base_link_to_cog_m": 2.0,
    "vehicle.max_steering_rad": 0.6, "vehicle.max_steering_rate_radps": 0.4,
}  # fmt: skip


@dataclass
class PlainCar:
    """A single-track car. `at` is its rear axle. It obeys a speed, or else a pedal."""

    vehicle: object
    dead_time_s: float = 0.0
    steering_lag_s: float = 0.05
    drive_lag_s: float = 0.3
    steering_gain: float = 1.0
    steering_offset_rad: float = 0.0
    grade: float = 0.0  # uphill is positive
    # Rear wheels that are held to the commanded turn's speeds yaw the car before it has steered.
    differential_mps2: float = 0.0  # yaw acceleration per missing curvature; Gazebo has about 35
    time_s: float = 0.0
    at: complex = 0j
    yaw: float = 0.0
    vx: float = 0.0
    vy: float = 0.0  # of the centre of gravity
    yaw_rate: float = 0.0
    steering_rad: float = 0.0
    force: complex = 0j  # what an accelerometer at the centre of gravity reads
    yaw_accel: float = 0.0
    gear: int = 1
    speed_target: float | None = 0.0
    pedal_target: float = 0.0  # along the gear
    pedal: float = 0.0
    steering_target: float = 0.0
    underway: deque = field(default_factory=deque)
    track: list = field(default_factory=list)

    def steer(self, angle_rad):
        self.underway.append((self.time_s + self.dead_time_s, angle_rad))

    def take_twist(self, speed_mps, yaw_rate):
        self.speed_target = speed_mps
        self.steer(math.atan(yaw_rate * self.vehicle.wheelbase_m / speed_mps) if speed_mps else 0.0)

    def run_to(self, time_s):
        while self.time_s + STEP_S / 2 < time_s:
            self.time_s += STEP_S
            while self.underway and self.underway[0][0] <= self.time_s:
                self.steering_target = self.underway.popleft()[1]
            rate = (self.steering_target - self.steering_rad) / max(self.steering_lag_s, STEP_S)
            most = self.vehicle.max_steering_rate_radps
            self.steering_rad += STEP_S * min(max(rate, -most), most)
            self._move(self._accel_mps2())
        self.track.append(self.at)

    def _accel_mps2(self):
        if self.speed_target is not None:
            return min(max((self.speed_target - self.vx) / self.drive_lag_s, -6.0), 4.0)
        self.pedal += STEP_S * (self.pedal_target - self.pedal) / self.drive_lag_s
        slope = G * math.sin(math.atan(self.grade))
        if self.pedal >= 0:
            return self.gear * self.pedal - slope
        return min(max(slope - self.vx / STEP_S, self.pedal), -self.pedal) - slope

    def _move(self, accel_mps2):
        car = self.vehicle
        front_m, rear_m, length_m = car.cog_to_front_m, car.cog_to_rear_m, car.wheelbase_m
        wheels = self.steering_gain * self.steering_rad + self.steering_offset_rad
        vy, yaw_rate, rolling = self.vy, self.yaw_rate, max(abs(self.vx), 0.6)
        front_slip = (self.vx * math.tan(wheels) - vy - front_m * yaw_rate) / rolling
        rear_slip = (rear_m * yaw_rate - vy) / rolling
        front = G * rear_m / length_m * math.tanh(14 * front_slip)
        rear = G * front_m / length_m * math.tanh(17 * rear_slip)
        self.yaw_accel = (front_m * front - rear_m * rear) * car.mass_kg / car.yaw_inertia_kgm2
        commanded_radps = self.vx * math.tan(self.steering_target) / length_m
        self.yaw_accel += self.differential_mps2 * (commanded_radps - yaw_rate) / rolling
        slope = G * math.sin(math.atan(self.grade))
        self.force = complex(accel_mps2 - vy * yaw_rate + slope, front + rear)
        self.at += complex(self.vx, vy - rear_m * yaw_rate) * cmath.rect(STEP_S, self.yaw)
        self.yaw += STEP_S * yaw_rate
        self.vy += STEP_S * (front + rear - self.vx * yaw_rate)
        self.yaw_rate += STEP_S * self.yaw_accel
        self.vx += STEP_S * accel_mps2

    def force_at(self, ahead_of_axle_m):
        lever_m = ahead_of_axle_m - self.vehicle.cog_to_rear_m
        return self.force + lever_m * complex(-(self.yaw_rate**2), self.yaw_accel)

    def worst_error_m(self, points):
        dense = np.interp(np.arange(0, len(points) - 1, 0.05), np.arange(len(points)), points)
        return float(np.abs(np.array(self.track)[::5, None] - dense).min(axis=1).max())


def bend(wheelbase_m, radius=5.0, turn_rad=math.pi / 2, straight=2.0):
    """A straight, an arc and a straight from the origin, with lengths in wheelbases."""
    lengths = np.array((straight, radius * abs(turn_rad), straight))
    stations = np.arange(0, lengths.sum(), 0.1)
    headings = turn_rad * np.clip((stations - straight) / lengths[1], 0, 1)
    return wheelbase_m * np.append(0, np.cumsum(0.1 * np.exp(1j * headings)))
