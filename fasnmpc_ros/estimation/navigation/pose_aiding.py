"""Corrects the navigation filter by a pose, or moves it onto a pose that has jumped."""

import cmath
import math
from copy import copy
from dataclasses import dataclass

from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.ekf import NavigationFilter
from fasnmpc_ros.estimation.navigation.heading_doubt import HeadingDoubt
from fasnmpc_ros.estimation.navigation.pose_gate import PoseGate, Sighting, Verdict
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.model.signals import MAX_POSE_AGE_S, PoseSample
from fasnmpc_ros.settings.parameters import Settings

_SETTLING_S = 0.5
# At rest no position can show a heading wrong, and one that is set by hand must count at once.
_MOVING_MPS = 0.3
_TWIST_SIGMAS, _LEAST_TWIST_RAD = 3.0, 0.012
_LEAST_JUMP_WHEELBASES = 0.04  # fitted: a localiser's everyday corrections are smaller
_IGNORED_YAW_VARIANCE = 100.0
_SAME_CAUSE_S = 0.7  # physical: an IMU's dead reckoning loses only centimetres in this time
_INERTIAL = frozenset((Sensor.GYRO, Sensor.ACCELEROMETER))
_GYRO_DOUBT_RADPS = 0.005  # fitted

Imu = tuple[float, float, float]  # specific force forward and left, and yaw rate


@dataclass
class Fixes:
    """What is remembered of the poses so far."""

    gate: PoseGate
    stamp_s: float = -math.inf  # of the last that was used
    used_s: float = -math.inf  # when that was
    located_s: float = math.inf
    jumps_s: tuple[float, ...] = ()
    heading: HeadingDoubt | None = None
    first_twist_rad: float | None = None  # of those refused since the last that was used

    def copy(self) -> "Fixes":
        twin = copy(self)
        twin.gate = copy(self.gate)
        return twin


class PoseAiding:
    def __init__(self, settings: Settings, navigation_filter: NavigationFilter) -> None:
        self._offset_m = settings.vehicle.base_link_to_cog_m
        self._filter = navigation_filter
        self.fixes = Fixes(PoseGate(_LEAST_JUMP_WHEELBASES * settings.vehicle.wheelbase_m))

    def measure(
        self, pose: PoseSample, now_s: float, imu: Imu, excluded: frozenset[Sensor]
    ) -> bool:
        """True if the pose was used. `imu` has the means since its stamp."""
        fixes, age_s = self.fixes, now_s - pose.stamp_s
        if abs(age_s) > MAX_POSE_AGE_S:
            return False
        # Looking back takes the IMU's means since the stamp, as if the motion had been steady.
        position_var = pose.position_std_m**2 + age_s**6
        yaw_var = pose.yaw_std_rad**2 + (_GYRO_DOUBT_RADPS * age_s) ** 2
        if fixes.stamp_s == -math.inf:
            self._move_to(self.sighting(pose, now_s, imu), position_var + age_s**2, yaw_var)
            self._filter.loosen(at.NAV_VY, 0.1)
            fixes.located_s = now_s
            fixes.stamp_s, fixes.used_s = pose.stamp_s, now_s
            return True
        if fixes.heading:
            seen = self.sighting(pose, now_s, imu)
            if self._tries_heading(fixes.heading, seen, position_var, yaw_var):
                fixes.stamp_s, fixes.used_s = pose.stamp_s, now_s
                return True
        weighed_var = _IGNORED_YAW_VARIANCE if fixes.heading else yaw_var
        given = pose.x_m, pose.y_m, pose.yaw_rad, position_var, weighed_var, age_s, self._offset_m
        if self._filter.run("pose", *given, *imu, limit=fixes.gate.limit):
            fixes.gate.accept(self._filter.misfit)
        elif not self._takes_over(
            self.sighting(pose, now_s, imu), now_s, position_var, yaw_var, excluded
        ):
            return False
        fixes.stamp_s, fixes.used_s = pose.stamp_s, now_s
        fixes.first_twist_rad = None
        return True

    def sighting(self, pose: PoseSample, now_s: float, imu: Imu) -> Sighting:
        x_m, y_m, yaw, vx, vy, _, _, gyro_bias, *_ = self._filter.mean.tolist()
        age_s = now_s - pose.stamp_s
        turn_rad = (imu[2] - gyro_bias) * age_s
        expected = complex(x_m, y_m) - complex(vx, vy) * cmath.rect(age_s, yaw - turn_rad / 2)
        expected -= cmath.rect(self._offset_m, yaw - turn_rad)
        position = complex(pose.x_m, pose.y_m)
        return Sighting(pose.stamp_s, position, pose.yaw_rad, expected, yaw - turn_rad)

    def _tries_heading(
        self, doubt: HeadingDoubt, seen: Sighting, position_var: float, yaw_var: float
    ) -> bool:
        """True if the pose has served as a witness. It must not sway the estimate meanwhile."""
        fixes, yaw_std_rad = self.fixes, math.sqrt(yaw_var)
        fixes.heading = doubt = doubt.followed(seen, yaw_std_rad)
        if abs(doubt.error_rad) < _least_twist_rad(yaw_std_rad) * 0.75:
            fixes.heading = None
        if fixes.heading is None or doubt.since is None:
            return False
        turned = doubt.map_has_turned(seen, math.sqrt(position_var))
        if turned:
            self._move_to(seen, position_var, yaw_var)
            fixes.heading = None
            fixes.jumps_s = (*fixes.jumps_s[-4:], seen.stamp_s)
        elif turned is not None:
            fixes.heading = doubt._replace(since=None)
        return True

    def _takes_over(
        self,
        seen: Sighting,
        now_s: float,
        position_var: float,
        yaw_var: float,
        excluded: frozenset[Sensor],
    ) -> bool:
        """Whether to move to an unexpected pose. What may have led the filter astray is doubted."""
        fixes, loosen, yaw_std_rad = self.fixes, self._filter.loosen, math.sqrt(yaw_var)
        straight = seen._replace(yaw_rad=seen.expected_yaw_rad)
        verdict = fixes.gate.judge(
            straight if fixes.heading else seen,
            self._filter.misfit,
            math.sqrt(position_var),
            yaw_std_rad,
        )
        if fixes.first_twist_rad is None:
            fixes.first_twist_rad = seen.twist_rad
        jumped = bool(fixes.jumps_s) and now_s - fixes.jumps_s[-1] < _SAME_CAUSE_S
        if verdict is Verdict.DRIFT and jumped and not excluded & _INERTIAL:
            verdict = Verdict.JUMP  # it is still the pose that moves away, and not the filter
        if verdict is Verdict.JUMP and now_s - fixes.located_s > _SETTLING_S:
            fixes.heading = None
            if Sensor.GYRO not in excluded and self._has_stepped(seen.twist_rad, yaw_std_rad):
                fixes.heading = HeadingDoubt(
                    seen.twist_rad, seen.twist_rad, seen.stamp_s, seen.position
                )
                seen = straight
            if not fixes.heading or abs(seen.position - seen.expected) ** 2 > 16 * position_var:
                fixes.jumps_s = (*fixes.jumps_s[-4:], now_s)
        elif verdict in (Verdict.JUMP, Verdict.DRIFT):
            fixes.heading = None  # the positions do not bear the estimate's heading out
            loosen(at.NAV_VX, 0.1)
            loosen(at.NAV_VY, 0.1)
            loosen(at.NAV_GYRO_BIAS, 0.003)
        elif verdict is Verdict.LOST and Sensor.SPEED in excluded:
            loosen(at.NAV_VX, 30.0)
            loosen(at.NAV_AX_BIAS, 1.0)
        else:
            return False
        self._move_to(seen, position_var, yaw_var)
        fixes.gate.accept(0.0)
        return True

    def _has_stepped(self, twist_rad: float, yaw_std_rad: float) -> bool:
        """A wrong gyro parts the two headings as well, but by more and more."""
        growth_rad = math.remainder(twist_rad - (self.fixes.first_twist_rad or 0.0), math.tau)
        moving = abs(self._filter.mean.item(at.NAV_VX)) > _MOVING_MPS
        return moving and abs(twist_rad) > max(_least_twist_rad(yaw_std_rad), 5 * abs(growth_rad))

    def _move_to(self, seen: Sighting, position_var: float, yaw_var: float) -> None:
        """Shift and turn the estimate onto the pose. Speeds and biases are in the car's frame."""
        x_m, y_m, yaw, *_ = self._filter.mean.tolist()
        ahead = (complex(x_m, y_m) - seen.expected) * cmath.rect(1.0, seen.twist_rad)
        self._filter.overwrite(at.NAV_X, (seen.position + ahead).real, position_var)
        self._filter.overwrite(at.NAV_Y, (seen.position + ahead).imag, position_var)
        self._filter.overwrite(at.NAV_YAW, yaw + seen.twist_rad, yaw_var)


def _least_twist_rad(yaw_std_rad: float) -> float:
    return max(_TWIST_SIGMAS * yaw_std_rad, _LEAST_TWIST_RAD)
