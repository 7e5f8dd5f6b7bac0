"""The car either makes progress along its path and stops at its end, or something says why not."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.progress.route import Step
from fasnmpc_ros.guidance.speed.speed import STANDING_MPS
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.settings.parameters import Settings

_STALLED_S, _STALLED_WHEELBASES = 2.0, 0.03
_AGAINST_RAD = math.acos(-0.5)
_WRONG_WAY_MPS = 0.5
_RETRY_AFTER_S = 1.0
_MISSED_WHEELBASES = 0.13
_DRIFT_WHEELBASES = 0.6  # beyond the corridor
_REGAINED_WHEELBASES, _REGAINED_RAD = 0.1, 0.05
_MAX_DRIFTS = 2
_TURN_RADII = 1.3


class Findings(NamedTuple):
    faults: list[str]  # the car must stop
    cautions: list[str]  # it may go on


class Watchdog:
    def __init__(self) -> None:
        self._asked_s = 0.0  # to move, since it last did
        self._crept_m = 0.0
        self._halted = False
        self._strayed = Stray()
        self._stop_reason = ""
        self._stood_s = 0.0
        self._failures = 0

    def asked(self, halting: bool, waiting: bool, step_s: float) -> None:
        """A car that is `waiting` turns its wheels, or shifts, before it moves off."""
        self._halted = halting and not waiting
        self._asked_s = 0.0 if halting or waiting else self._asked_s + step_s

    def check(self, step: Step, speed_mps: float, settings: Settings) -> Findings:
        """`speed_mps` counts along the gear that is in."""
        findings = Findings(misplaced(step, settings), [])
        self._check_motion(step, speed_mps, settings, findings)
        beyond_m = self._strayed.beyond_m(step, speed_mps, settings) - _room_m(step, settings)
        wheelbase_m = settings.vehicle.wheelbase_m
        if beyond_m > _DRIFT_WHEELBASES * wheelbase_m:
            self._stop("the car drifts away from the path although it is steered back")
        elif beyond_m > 0:
            findings.cautions.append(f"the car is {abs(step.place.offset_m):.1f} m off the path")
        if speed_mps < -_WRONG_WAY_MPS:
            way = "backwards" if step.gear == FORWARD else "forwards"
            self._stop(f"the car is moving {way}")
        on_path = abs(step.place.offset_m) < _REGAINED_WHEELBASES * wheelbase_m
        if on_path and speed_mps > _WRONG_WAY_MPS and abs(step.askew_rad) < _REGAINED_RAD:
            self._stop_reason = ""
            self._failures = 0
        self._wait_for_retry(speed_mps, settings.controller.period_s)
        if self._stop_reason:
            findings.faults.append(self._stop_reason)
        return findings

    def _check_motion(
        self, step: Step, speed_mps: float, settings: Settings, findings: Findings
    ) -> None:
        wheelbase_m = settings.vehicle.wheelbase_m
        self._crept_m += speed_mps * settings.controller.period_s
        if self._crept_m > _STALLED_WHEELBASES * wheelbase_m or self._asked_s == 0:
            self._asked_s = 0.0
            self._crept_m = 0.0
        if self._asked_s > _STALLED_S + settings.actuators.drive_delays_s[0]:
            findings.cautions.append("the car stands still although it is asked to move")
        past_m = step.place.distance_m - step.leg.path.length_m
        if past_m > _MISSED_WHEELBASES * wheelbase_m and not step.leg.path.trajectory.closed:
            findings.cautions.append(f"the car is {past_m:.1f} m past the end of the path")
        standing = self._halted and abs(speed_mps) < STANDING_MPS
        if standing and abs(step.place.offset_m) > _MISSED_WHEELBASES * wheelbase_m:
            findings.cautions.append(
                f"the car stands {abs(step.place.offset_m):.1f} m off the path"
            )
        if step.leg.blocked:
            arrived = standing and past_m > -wheelbase_m
            (findings.faults if arrived else findings.cautions).append(step.leg.blocked)

    def _stop(self, reason: str) -> None:
        if not self._stop_reason:
            self._stop_reason = reason
            self._failures += 1
            if self._failures >= _MAX_DRIFTS:
                self._stop_reason += ", again: switch controller.engaged off and on to retry"

    def _wait_for_retry(self, speed_mps: float, step_s: float) -> None:
        """Sliding wide on ice deserves a second try from rest. A broken steering gets no third."""
        self._stood_s = self._stood_s + step_s if abs(speed_mps) < STANDING_MPS else 0.0
        if self._stop_reason and self._stood_s > _RETRY_AFTER_S and self._failures < _MAX_DRIFTS:
            self._stop_reason = ""
            self._strayed = Stray()


class Stray:
    """How much farther the car is from the path than it has any reason to be."""

    def __init__(self) -> None:
        self._excused_m = math.inf

    def beyond_m(self, step: Step, speed_mps: float, settings: Settings) -> float:
        """Its start, a new path and a jump of the pose are reasons, until the car is nearer."""
        offset_m = abs(step.place.offset_m)
        if step.found_anew:
            self._excused_m = math.inf
        elif step.before is not None:
            self._excused_m += max(offset_m - abs(step.before.offset_m), 0.0)
        # A car that is askew swings out before it comes back.
        radius_m = max(_TURN_RADII / settings.vehicle.max_curvature_per_m, speed_mps**2)
        swing_m = radius_m * (1 - math.cos(step.askew_rad))
        self._excused_m = min(self._excused_m, offset_m + swing_m)
        return offset_m - self._excused_m


def _room_m(step: Step, settings: Settings) -> float:
    """The corridor on the car's side. A tight one is for the MPC, and no measure of straying."""
    path = step.leg.path
    side_m = path.left_m if step.place.offset_m > 0 else path.right_m
    room_m = settings.reference.half_width_m
    if side_m is not None:
        room_m = float(np.interp(step.place.distance_m, path.distance_m, side_m))
    return max(room_m, _MISSED_WHEELBASES * settings.vehicle.wheelbase_m)


def misplaced(step: Step, settings: Settings) -> list[str]:
    place = step.place
    away_m = math.hypot(place.offset_m, max(-place.distance_m, 0.0))
    if away_m > settings.reference.max_offset_m:
        return [f"the car is {away_m:.0f} m from the path, over reference.max_offset_m"]
    if abs(step.askew_rad) > _AGAINST_RAD:
        cure = (
            "reversing needs negative speeds" if step.gear == FORWARD else "its speeds say reverse"
        )
        return [f"the path runs against the car's heading; {cure}"]
    return []
