"""What is known against each faulty signal, and what it must show to be taken back."""

import math
from dataclasses import dataclass

from fasnmpc_ros.estimation.faults.blame import BANKED_MPS2, Window
from fasnmpc_ros.estimation.faults.evidence import Evidence
from fasnmpc_ros.estimation.faults.faults import (
    FORWARD,
    GYRO,
    POSE,
    SPEED,
    STEERING,
    TAKE_BACK_S,
    Faults,
    channels,
    sensor,
)
from fasnmpc_ros.estimation.faults.leaps import Leap
from fasnmpc_ros.estimation.faults.spans import FRAME_S
from fasnmpc_ros.estimation.navigation.navigation import Navigation

_POSE_BACK_M, _POSE_BACK_RAD = 0.5, 0.05


@dataclass
class Charge:
    """Against one channel."""

    proof_s: float = 0.0  # the length of the spans that first showed it
    lost_at_mps: float = 0.0
    stuck_at: complex | None = None
    thawed_s: float = math.inf
    moves: bool = False  # it has been wrong while it moved
    leap: Leap | None = None


class Probation:
    def __init__(self, faults: Faults, evidence: Evidence, navigation: Navigation) -> None:
        self._faults = faults
        self._evidence = evidence
        self._navigation = navigation
        self._charges: dict[str, Charge] = {}
        self._agreed_since_s: dict[str, float] = {}
        self._speed_lost_s = 0.0
        self._pose_distance_m = 0.0  # from the dead reckoning

    def charge(self, name: str) -> Charge:
        return self._charges.setdefault(name, Charge())

    def leap(self, name: str) -> Leap | None:
        return self._charges[name].leap if name in self._charges else None

    def is_news(self, name: str, window: Window) -> bool:
        """A long window still holds a fault that a short one has seen come and go."""
        older = window.older.span
        if sensor(name) in self._faults.signals:
            return older.length_s < 1.5 * max(self.charge(name).proof_s, 3 * FRAME_S)
        return older.start_s > self._agreed_since_s.get(sensor(name), -math.inf)

    def review(self, now_s: float) -> None:
        faults = self._faults
        for signal in faults.signals if self._evidence.recent else ():
            faults.review(signal, all(map(self._agrees, channels(signal))), FRAME_S)
            if signal not in faults.signals:
                self._agreed_since_s[signal] = now_s - TAKE_BACK_S
                for name in channels(signal):
                    self._charges.pop(name, None)
        self._speed_lost_s = self._speed_lost_s + FRAME_S if SPEED in faults.signals else 0.0

    def _agrees(self, name: str) -> bool:
        """A stuck signal agrees whenever the car happens to match it, so it must move first."""
        evidence, charge = self._evidence, self.charge(name)
        recent = evidence.recent[-1]
        if charge.stuck_at is not None:
            if abs(evidence.still[name].level - charge.stuck_at) < evidence.noise[name]:
                return False
            charge.thawed_s = min(charge.thawed_s, recent.span.start_s + recent.span.length_s)
        error = evidence.error(name)
        leap = charge.leap
        if leap and min(abs(error - leap.error_before), abs(error)) > abs(leap.size) / 2:
            return False
        if name == POSE:
            return self._pose_agrees()
        if name == GYRO:
            return abs(recent.turn) < 1 if recent.witnessed else abs(error) < 0.05
        if name == SPEED and recent.witnessed:
            # Near rest, a speed that is wrong by any factor agrees.
            telling_mps = min(charge.lost_at_mps / 2, 4 * recent.pose_noise_mps)
            thawed = charge.stuck_at is not None and abs(charge.stuck_at) < evidence.noise[SPEED]
            close = abs(error) < recent.pose_noise_mps + 0.05 + 0.1 * abs(recent.speed_mps)
            return close and (thawed or abs(recent.speed_mps) > telling_mps)
        if name == SPEED:
            return abs(error) < 0.5 + 0.3 * self._speed_lost_s  # as the estimate has drifted
        if name == STEERING:
            return recent.steerable and abs(recent.steer) < 1
        return abs(error) < (
            3.0 if name == FORWARD else BANKED_MPS2 + 0.2 * abs(recent.span.accel_y)
        )

    def _pose_agrees(self) -> bool:
        evidence, without = self._evidence, self._faults.signals
        pose, recent = evidence.history.pose, evidence.recent[-1]
        misfits = recent.travel * (SPEED not in without), recent.turn * (GYRO not in without)
        if not (pose and recent.span.posed) or max(map(abs, (*misfits, recent.slide))) > 1:
            return False
        seen = self._navigation.sighting(pose)
        distance_m = abs(seen.position - seen.expected)
        steady_m = _POSE_BACK_M + evidence.noise[POSE] + 0.01 * abs(recent.speed_mps)
        if abs(distance_m - self._pose_distance_m) > steady_m:
            self._pose_distance_m = distance_m
            return False
        # In a bend the slide is not checked, but a pose that goes askew of its heading shows.
        if abs(recent.span.pose_slide) > 0.2 * abs(recent.speed_mps) + recent.pose_noise_mps:
            return False
        # At rest every pose agrees. It must have thawed, be back, or show itself at speed.
        return (
            self.charge(POSE).stuck_at is not None
            or (distance_m < _POSE_BACK_M and abs(seen.twist_rad) < _POSE_BACK_RAD)
            or abs(recent.speed_mps) > self.charge(POSE).lost_at_mps / 2
        )
