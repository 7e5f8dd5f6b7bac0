"""Turns the trajectory in force into the points that the solver tracks in this cycle."""

import cmath
import math

import numpy as np

from fasnmpc_ros.guidance.bridge import bridged
from fasnmpc_ros.guidance.grip import Grip
from fasnmpc_ros.guidance.merge import Merge
from fasnmpc_ros.guidance.speed import REVEALING_MPS2, Progress, SpeedProfile
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.path import Path, Place
from fasnmpc_ros.model.signals import VX, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

# Beyond this tracking error the solver would steer violently, so the target is moved closer.
_MAX_ERROR_WHEELBASES = 0.6
_ON_SCHEDULE_WHEELBASES = 0.7
_CATCH_UP_TIME_S, _CATCH_UP_SHARE = 3.0, 0.15
_OPEN_END_S = 0.5
_UNKNOWN_STRAIGHT_S, _LEARNING_S = 60.0, 1.2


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
        self._merge: Merge | None = None

    def set_trajectory(self, trajectory: Trajectory, now_s: float, settings: Settings) -> None:
        old, wheelbase_m = self.path, settings.vehicle.wheelbase_m
        if old is not None and self.place is not None:
            trajectory = bridged(
                trajectory, self._replaced or old, self.place.distance_m, wheelbase_m
            )
        self.path = path = Path(trajectory, wheelbase_m)
        # The same path again must not send a car on its third lap back to the first.
        repeated = old is not None and np.array_equal(old.points, path.points)
        if not repeated and self._replaced is None and self.place is not None:
            self._replaced = old
        if old is not None:
            gain = (path.points[-1] - old.points[-1]) * cmath.exp(-1j * old.yaw_rad[-1])
            if gain.real > wheelbase_m / 100:
                self._open_until_s = (
                    now_s + min(1.5 * (now_s - self._extended_s), 2.0) + _OPEN_END_S
                )
                self._extended_s = now_s
        else:
            self._extended_s = now_s

    def restart(self) -> None:
        """Merge from wherever the car is at the next cycle."""
        self._merge = None

    def sample(
        self,
        time_s: float,
        state: Array,
        grip: Grip,
        stopping: bool,
        settings: Settings,
        out: Array,
    ) -> None:
        """Fill `out` (steps + 1, layout.REFERENCE), relative to the car. Call `track` first."""
        path, place, step_s = self.path, self.place, settings.controller.period_s
        assert path is not None and place is not None and self._merge is not None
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
            out[:, column] = (
                half_width_m if side is None else np.interp(distance_m, path.distance_m, side)
            )
        if any(self._merge):
            ahead_m = np.maximum(distance_m - place.distance_m, 0.0)
            offset_m, slope, _ = self._merge.ahead(ahead_m, speed_mps, settings.vehicle.wheelbase_m)
            points += 1j * np.exp(1j * yaw) * offset_m
            yaw += np.arctan(slope)
            # The corridor stays where it is, but always has room for the target.
            room = np.minimum(out[:, 6:8], 0.1 * settings.vehicle.wheelbase_m)
            out[:, 6:8] = np.maximum(out[:, 6:8] + offset_m[:, None] * (-1, 1), room)
        out[:, 0], out[:, 1], out[:, 2], out[:, 3] = points.real, points.imag, yaw, speed
        out[:-1, 4:6] = (out[1:, 2:4] - out[:-1, 2:4]) / step_s
        out[-1, 4:6], out[:, 8] = out[-2, 4:6], times_s[::-1]

    def track(self, state: Array, settings: Settings) -> list[str]:
        """Update the car's place and the merge offset. Returns what forbids following the path."""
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
        merge = self._merge and self._merge.advanced(moved_m, vx, vehicle.wheelbase_m)
        if self._replaced is not None:
            old, place, self._replaced = place, path.locate(point, yaw), None
            merge = merge and merge._replace(
                offset_m=merge.offset_m + place.offset_m - old.offset_m,
                slope=clip(merge.slope + math.remainder(old.yaw_rad - place.yaw_rad, math.tau), 1),
            )
        if merge is None:
            course = yaw + math.atan2(vy - vehicle.base_link_to_cog_m * yaw_rate, max(vx, 1.0))
            bend = float(np.interp(place.distance_m, path.distance_m, path.curvature_per_m))
            # At most 1 m/s2 of difference: the rest of a bend cannot wait.
            curvature = clip((yaw_rate * vx - bend * vx**2), 1.0) / max(vx**2, 25.0)
            merge = Merge(
                place.offset_m, clip(math.remainder(course - place.yaw_rad, math.tau), 1), curvature
            )
        error_m = place.offset_m - merge.offset_m
        excess_m = error_m - clip(error_m, _MAX_ERROR_WHEELBASES * vehicle.wheelbase_m)
        self._merge, self.place = merge._replace(offset_m=merge.offset_m + excess_m), place
        away_m = math.hypot(place.offset_m, max(-place.distance_m, 0.0))
        if away_m > settings.reference.max_offset_m:
            return [f"the car is {away_m:.0f} m from the path, over reference.max_offset_m"]
        if math.cos(yaw - place.yaw_rad) < -0.5:
            return ["the path runs against the car's heading; reversing is not supported"]
        return []

    def _on_schedule(
        self,
        now_s: float,
        times_s: Array,
        speed_mps: float,
        profile: SpeedProfile,
        settings: Settings,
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
