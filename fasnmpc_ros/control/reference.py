"""Turns the trajectory in force into the points that the solver tracks in this cycle."""

import cmath
import math
from dataclasses import replace

import numpy as np

from fasnmpc_ros.control.grip import Grip
from fasnmpc_ros.control.speed import REVEALING_MPS2, Progress, SpeedProfile
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.path import Path, Place
from fasnmpc_ros.model.signals import VX, VY, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

# Beyond this tracking error the solver would steer violently, so the target is moved closer.
_MAX_ERROR_WHEELBASES = 0.6
_ON_SCHEDULE_WHEELBASES = 0.7
_CATCH_UP_TIME_S, _CATCH_UP_SHARE = 3.0, 0.15
_OPEN_END_S = 0.5
_UNKNOWN_STRAIGHT_S, _LEARNING_S = 60.0, 0.4


class Reference:
    """Follows the car's progress along the path.

    The target lies beside the path by a merge offset that dies away. It absorbs every
    discontinuity: engaging away from the path, and a new trajectory that differs from the old.
    """

    def __init__(self) -> None:
        self.path: Path | None = None
        self.place: Place | None = None
        self._replaced: Path | None = None
        self._point = 0j
        self._extended_s = self._open_until_s = -math.inf
        self._straight_s, self._cornering_s = _UNKNOWN_STRAIGHT_S, 0.0
        self._merge: tuple[float, float] | None = None  # offset in m, and its slope

    def set_trajectory(self, trajectory: Trajectory, now_s: float, settings: Settings) -> None:
        old, wheelbase_m = self.path, settings.vehicle.wheelbase_m
        self.path = path = Path(self._bridged(trajectory, wheelbase_m), wheelbase_m)
        # The same path again must not send a car on its third lap back to the first.
        repeated = old is not None and np.array_equal(old.points, path.points)
        if not repeated and self._replaced is None and self.place is not None:
            self._replaced = old
        if old is not None:
            gain = (path.points[-1] - old.points[-1]) * cmath.exp(-1j * old.yaw_rad[-1])
            if gain.real > wheelbase_m / 100:
                self._open_until_s = now_s + min(1.5 * (now_s - self._extended_s), 2.0) + _OPEN_END_S
                self._extended_s = now_s
        else:
            self._extended_s = now_s

    def restart(self) -> None:
        """Merge from wherever the car is at the next cycle."""
        self._merge = None

    def sample(
        self, time_s: float, state: Array, grip: Grip, stopping: bool, settings: Settings, out: Array
    ) -> None:
        """Fill `out` (steps + 1, layout.REFERENCE), with positions relative to the car."""
        place = self._track(state, settings)
        path, step_s = self.path, settings.controller.period_s
        assert path is not None and self._merge is not None
        times_s = step_s * np.arange(len(out))
        speed_mps = state.item(VX)
        cornering = abs(speed_mps * state.item(YAW_RATE)) > REVEALING_MPS2
        self._cornering_s = self._cornering_s + step_s if cornering else 0.0
        self._straight_s = 0.0 if self._cornering_s > _LEARNING_S else self._straight_s + step_s
        car = Progress(place.distance_m, speed_mps, self._straight_s, time_s < self._open_until_s)
        profile = SpeedProfile(path, car, grip, settings)
        if stopping:
            distance_m, speed = profile.stop(times_s)
        elif settings.reference.tracking == "time" and path.time_s is not None:
            distance_m, speed = self._on_schedule(time_s, times_s, state[VX], profile, settings)
        else:
            distance_m, speed = profile.run(times_s)

        yaw = path.yaw_at(distance_m)
        yaw += 2 * math.pi * round((state[YAW] - yaw[0]) / (2 * math.pi))
        points = path.point_at(distance_m) - complex(state[X], state[Y])
        for column, side in ((6, path.left_m), (7, path.right_m)):
            half_width_m = settings.reference.half_width_m
            out[:, column] = half_width_m if side is None else np.interp(distance_m, path.distance_m, side)
        if self._merge != (0.0, 0.0):
            ahead_m = np.maximum(distance_m - place.distance_m, 0.0)
            offset_m, slope = self._merge_at(ahead_m, state[VX], settings)
            points += 1j * np.exp(1j * yaw) * offset_m
            yaw += np.arctan(slope)
            # The corridor stays where it is, but always has room for the target.
            room = np.minimum(out[:, 6:8], 0.1 * settings.vehicle.wheelbase_m)
            out[:, 6:8] = np.maximum(out[:, 6:8] + offset_m[:, None] * (-1, 1), room)
        out[:, 0], out[:, 1], out[:, 2], out[:, 3] = points.real, points.imag, yaw, speed
        out[:-1, 4:6] = (out[1:, 2:4] - out[:-1, 2:4]) / step_s
        out[-1, 4:6], out[:, 8] = out[-2, 4:6], times_s[::-1]

    def _track(self, state: Array, settings: Settings) -> Place:
        """Update the car's place and the merge offset."""
        vehicle, path = settings.vehicle, self.path
        assert path is not None
        _, _, yaw, vx, vy, yaw_rate, _ = state.tolist()
        point = complex(state[X], state[Y]) - cmath.rect(vehicle.base_link_to_cog_m, yaw)
        moved_m, self._point = abs(point - self._point), point
        reach_m = 1.5 * moved_m + vehicle.wheelbase_m
        if self.place is None or moved_m > 20 * vehicle.wheelbase_m:
            place, self._merge = path.locate(point, yaw), None
        else:
            place = (self._replaced or path).follow(point, self.place.distance_m, reach_m)
        if self._merge is not None and self._merge != (0.0, 0.0):
            offsets, slopes = self._merge_at(np.array([moved_m]), vx, settings)
            done = abs(offsets[0]) < 1e-4 and abs(slopes[0]) < 1e-5
            self._merge = (0.0, 0.0) if done else (float(offsets[0]), float(slopes[0]))
        if self._replaced is not None:
            old, place, self._replaced = place, path.locate(point, yaw), None
            if self._merge is not None:
                self._merge = (
                    self._merge[0] + place.offset_m - old.offset_m,
                    clip(self._merge[1] + math.remainder(old.yaw_rad - place.yaw_rad, math.tau), 1),
                )
        if self._merge is None:
            course = yaw + math.atan2(vy - vehicle.base_link_to_cog_m * yaw_rate, max(vx, 1.0))
            self._merge = place.offset_m, clip(math.remainder(course - place.yaw_rad, math.tau), 1)
        error_m = place.offset_m - self._merge[0]
        excess_m = error_m - clip(error_m, _MAX_ERROR_WHEELBASES * vehicle.wheelbase_m)
        self._merge = self._merge[0] + excess_m, self._merge[1]
        self.place = place
        return place

    def _merge_at(self, ahead_m: Array, speed_mps: float, settings: Settings) -> tuple[Array, Array]:
        """A critically damped decay, slow enough to need about 1 m/s2 and a gentle angle."""
        assert self._merge is not None
        offset_m, slope = self._merge
        length_m = speed_mps * math.sqrt(max(abs(offset_m), 0.5))
        rate = 1 / max(length_m, settings.vehicle.wheelbase_m, abs(offset_m))
        growth, decay = slope + rate * offset_m, np.exp(-rate * ahead_m)
        return (offset_m + growth * ahead_m) * decay, (slope - rate * growth * ahead_m) * decay

    def _on_schedule(
        self, now_s: float, times_s: Array, speed_mps: float, profile: SpeedProfile, settings: Settings
    ) -> tuple[Array, Array]:
        """Keep to the times while that is safe; else follow the path and close the gap."""
        path, place = self.path, self.place
        assert path and place and path.time_s is not None and path.speed_squared is not None
        clock_s = now_s - path.trajectory.stamp_s + times_s
        distance_m = np.interp(clock_s, path.time_s, path.distance_m)
        speed = np.sqrt(np.interp(distance_m, path.distance_m, path.speed_squared))
        if clock_s[0] < path.time_s[0]:
            distance_m += speed[0] * np.minimum(clock_s - path.time_s[0], 0.0)
        late_m = distance_m[0] - place.distance_m
        close_m = _ON_SCHEDULE_WHEELBASES * settings.vehicle.wheelbase_m
        close = abs(late_m) < close_m and abs(speed[0] - speed_mps) < close_m
        if close and profile.allows(distance_m, speed):
            return distance_m, speed
        scale = 1 + late_m / max(speed[0] * _CATCH_UP_TIME_S, close_m)
        return profile.run(times_s, min(max(scale, 0.0), 1 + _CATCH_UP_SHARE))

    def _bridged(self, trajectory: Trajectory, wheelbase_m: float) -> Trajectory:
        """Lead up to a trajectory that starts ahead of the car with a piece of the old path."""
        old, place = self.path, self.place
        if old is None or place is None or trajectory.closed:
            return trajectory
        first = complex(trajectory.x_m[0], trajectory.y_m[0])
        gap_m = abs(first - self._point)
        start = old.follow(first, place.distance_m + gap_m, gap_m / 2 + wheelbase_m)
        behind_m = place.distance_m - wheelbase_m
        continues = abs(start.offset_m) < wheelbase_m / 10 and start.distance_m <= old.distance_m[-1]
        if not continues or start.distance_m <= place.distance_m or gap_m > 50 * wheelbase_m:
            return trajectory
        spacing_m = max(abs(complex(trajectory.x_m[1], trajectory.y_m[1]) - first), wheelbase_m / 4)
        before_m = np.arange(-spacing_m, behind_m - start.distance_m - spacing_m, -spacing_m)[::-1]
        points = old.point_at(start.distance_m + np.append(before_m, 0.0))
        points = points[:-1] + first - points[-1]

        def extended(column: Array | None) -> Array | None:
            return None if column is None else np.append(np.full(len(points), column[0]), column)

        time_s = trajectory.time_s
        if time_s is not None:
            pace = (time_s[1] - time_s[0]) / abs(complex(trajectory.x_m[1], trajectory.y_m[1]) - first)
            time_s = np.append(time_s[0] + pace * before_m, time_s)
        return replace(
            trajectory,
            x_m=np.append(points.real, trajectory.x_m),
            y_m=np.append(points.imag, trajectory.y_m),
            speed_mps=extended(trajectory.speed_mps),
            left_m=extended(trajectory.left_m),
            right_m=extended(trajectory.right_m),
            time_s=time_s,
        )
