"""Holds back a signal that has leapt, until the others have shown whether the car did too."""

import math
from collections.abc import Iterator

from fasnmpc_ros.estimation.faults.evidence import Evidence
from fasnmpc_ros.estimation.faults.faults import FORWARD, GYRO, SIDEWAYS, SPEED, STEERING
from fasnmpc_ros.estimation.faults.leaps import Leap, LeapWatch
from fasnmpc_ros.estimation.faults.spans import FRAME_S
from fasnmpc_ros.estimation.sensors.inputs import Inputs
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

_PROOF_S = {GYRO: 0.45, SPEED: 0.45, STEERING: 0.45, FORWARD: 0.55, SIDEWAYS: 0.95}
_SLIP_MPS = 0.8
_AXES = FORWARD, SIDEWAYS


class LeapChecks:
    def __init__(self, settings: Settings, evidence: Evidence) -> None:
        self._evidence = evidence
        sensors, vehicle = settings.sensors, settings.vehicle
        accel_floor = 0.5 + 6 * sensors.accel_std_mps2
        self._watches = {
            GYRO: LeapWatch(0.01 + 6 * sensors.gyro_std_radps, GRAVITY_MPS2 / vehicle.wheelbase_m),
            FORWARD: LeapWatch(accel_floor, 20.0),
            SIDEWAYS: LeapWatch(accel_floor, 20.0),
            SPEED: LeapWatch(1.0 + 6 * sensors.speed_std_mps, 3 * GRAVITY_MPS2),
            STEERING: LeapWatch(0.008, 1.5 * vehicle.max_steering_rate_radps),
        }

    def pending(self, name: str) -> Leap | None:
        return self._watches[name].pending if name in self._watches else None

    def held(self) -> set[str]:
        """The signals to do without for now."""
        recent = self._evidence.recent
        # At rest, nothing can stand in for the steering.
        names = (GYRO, SPEED) if recent and not recent[-1].steerable else (GYRO, SPEED, STEERING)
        watches = ((name, self._watches[name]) for name in names)
        return {name for name, watch in watches if watch.pending and not watch.proved_honest}

    def hear(self, now_s: float, inputs: Inputs, speed: tuple[float, float], peak: float) -> bool:
        """True if a pending leap has come, changed or gone. `speed` has its stamp."""
        ax, ay, _, yaw_rate = inputs.imu
        watches = self._watches
        changed = (
            watches[GYRO].add(now_s, yaw_rate)
            | watches[FORWARD].add(now_s, ax)
            | watches[SIDEWAYS].add(now_s, ay)
            | watches[SPEED].add(*speed)
            | watches[STEERING].add(inputs.steering.stamp_s, inputs.steering.value)
        )
        if changed:
            if watches[STEERING].pending:
                watches[SIDEWAYS].pending = None  # wheels that are jerked do make it leap
            self._note_how_it_was(peak)
        return changed

    def proven(self) -> Iterator[tuple[str, Leap]]:
        """After each frame: the leaps that have stayed as errors."""
        recent = self._evidence.recent
        for name, watch in self._watches.items():
            leap = watch.pending
            if not (leap and recent) or (name == STEERING and not recent[-1].steerable):
                continue
            leap.watched_s += FRAME_S
            if leap.watched_s < _PROOF_S[name]:
                continue
            excused = leap.fits_new_surface if name in _AXES else watch.proved_honest
            if name in (SPEED, FORWARD):
                excused |= any(m.wheels_slip and abs(m.speed_error_mps) > _SLIP_MPS for m in recent)
            if name == FORWARD:
                excused |= any(m.witnessed and m.skids for m in recent)
            if watch.settle(self._errors(name)) and not excused:
                yield name, leap

    def _errors(self, name: str) -> list[float]:
        if name == SIDEWAYS:
            return [self._unexplained_sideways()]
        if name == FORWARD:
            # Wheels whose slip changes feign an offset too, but only while it changes.
            spans = [misfits.span for misfits in self._evidence.recent][-3:]
            return [span.accel_x - span.speed_change for span in spans]
        return [self._evidence.error(name)]

    def _note_how_it_was(self, peak: float) -> None:
        for name, watch in self._watches.items():
            if not (watch.pending and math.isnan(watch.pending.error_before)):
                continue
            watch.pending.peak_before = peak
            if self._evidence.recent and name == SIDEWAYS:
                watch.pending.error_before = self._unexplained_sideways()
            elif self._evidence.recent:
                watch.pending.error_before = self._evidence.error(name)
            elif name in _AXES:
                watch.pending = None  # its error holds the slope, which is not known yet
            else:
                watch.pending.error_before = 0.0

    def _unexplained_sideways(self) -> float:
        """A change of surface also makes the reading leap, but then the pose shows the slide."""
        recent = self._evidence.recent
        first, last = recent[0], recent[-1]
        apart_s = last.span.start_s - first.span.start_s
        if not (first.witnessed and last.witnessed and apart_s):
            if any(abs(m.steer) > 1 for m in recent):
                return 0.0
            # An offset is there throughout, while the slide of a weave comes and goes.
            errors_mps2 = [m.sideways_error_mps2 for m in recent]
            return min(errors_mps2, key=abs) if min(errors_mps2) * max(errors_mps2) > 0 else 0.0
        sliding_mps2 = (last.pose_lateral_mps - first.pose_lateral_mps) / apart_s
        return sum(m.sideways_error_mps2 for m in recent) / len(recent) - sliding_mps2
