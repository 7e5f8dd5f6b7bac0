"""Watches pose, gyro, accelerometer, speed and steering, and keeps the list of their faults."""

import math

from fasnmpc_ros.estimation.faults.blame import Window, twice
from fasnmpc_ros.estimation.faults.evidence import Evidence
from fasnmpc_ros.estimation.faults.faults import (
    ACCELEROMETER,
    DISAGREES,
    FORWARD,
    FROZEN,
    GYRO,
    JUMPED,
    POSE,
    SIDEWAYS,
    SPEED,
    STEERING,
    ZERO,
    Faults,
    channels,
    sensor,
)
from fasnmpc_ros.estimation.faults.leap_checks import LeapChecks
from fasnmpc_ros.estimation.faults.probation import Probation
from fasnmpc_ros.estimation.faults.spans import FRAME_S
from fasnmpc_ros.estimation.faults.steering_trial import SteeringTrial
from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.navigation import Navigation
from fasnmpc_ros.estimation.sensors.inputs import Inputs
from fasnmpc_ros.estimation.steering.yaw_model import YawModel
from fasnmpc_ros.model.signals import GRAVITY_MPS2, PoseSample
from fasnmpc_ros.settings.parameters import Settings

_START_MPS2, _START_PROOF_S = 0.7, 1.0
_PARKED_MPS = 0.5
_UNFELT_TURN_MPS2, _TOGETHER_S = 0.5, 0.5
_FIRST_FRAMES = 30  # in which even a large steering error is taken for an offset


class CrossChecks:
    def __init__(self, settings: Settings, navigation: Navigation, yaw_model: YawModel) -> None:
        self._navigation = navigation
        self._yaw_model = yaw_model
        self._evidence = Evidence(settings, yaw_model)
        self._history = self._evidence.history
        self._leaps = LeapChecks(settings, self._evidence)
        self.steering_trial = SteeringTrial(self._evidence)
        self.faults = Faults()
        self._probation = Probation(self.faults, self._evidence, navigation)
        # The faulty signals, and those whose leap is still to be judged.
        self.without: frozenset[str] = frozenset()
        self.wrong_since_s = math.inf  # of what the last change added to `without`
        self.uneasy = False  # a contradiction has begun, too briefly to blame anyone
        self._frame_due_s = -math.inf
        self._has_gravity = self._weightless = False

    def hear(self, now_s: float, inputs: Inputs, speed: tuple[float, float], peak: float) -> None:
        """Before a step, so that a leap never reaches the controller.

        `speed` has its stamp, and `peak` is the road's likely friction.
        """
        if self._leaps.hear(now_s, inputs, speed, peak):
            self._update_without()

    def add(
        self, step_s: float, ax: float, ay: float, gyro: float, speed: float, steering: float
    ) -> None:
        self._history.add(step_s, ax, ay, gyro, speed, steering)

    def add_pose(self, pose: PoseSample, now_s: float) -> None:
        self._history.add_pose(self._navigation.straightened(pose), now_s)

    def judge(self, now_s: float, upward_mps2: float, speed_from_pose: bool) -> None:
        if now_s < self._frame_due_s:
            return
        self._frame_due_s = now_s + 0.95 * FRAME_S
        history, navigation = self._history, self._navigation
        history.close_frame(now_s, navigation.mean.item(at.NAV_VX), navigation.calibration())
        if history.count < 2:
            return
        windows = self._evidence.measure(now_s, self.faults.signals)
        self.uneasy = self._evidence.is_uneasy()
        self._learn_handling()
        self._probation.review(now_s)
        self._check_windows(now_s, windows)
        self._check_leaps(now_s)
        self._check_gravity(now_s, upward_mps2)
        self._check_whole_imu(now_s)
        self._check_pose(now_s, speed_from_pose)
        self._check_trial(now_s)
        self._update_without()

    def sound_until_s(self, signal: str) -> float:
        """Only a leap tells when a fault began. Any other may have crept in long ago."""
        leaps = [
            self._leaps.pending(name) or self._probation.leap(name) for name in channels(signal)
        ]
        return min((leap.stamp_s - FRAME_S for leap in leaps if leap), default=-math.inf)

    def _learn_handling(self) -> None:
        if self.uneasy or self.without or not self._evidence.recent:
            return
        m = self._evidence.recent[-1]
        fits = abs(m.steer) < 2 or self._history.count < _FIRST_FRAMES
        if m.steerable and fits and not m.skids:
            self._yaw_model.learn(FRAME_S, m.speed_mps, m.yaw_rate, m.steering_error_rad)

    def _check_windows(self, now_s: float, windows: list[Window]) -> None:
        for window in windows:
            found = [name for name in window.culprits() if self._probation.is_news(name, window)]
            for name in found:
                charge = self._probation.charge(name)
                charge.proof_s = charge.proof_s or window.newer.span.length_s
                seen_s = window.older.span.start_s + FRAME_S
                self._accuse(name, window.earlier.start_s, now_s, seen_s)
            # The longer windows still take this signal for true.
            if any(sensor(name) not in window.without for name in found):
                return

    def _check_leaps(self, now_s: float) -> None:
        for name, leap in self._leaps.proven():
            if name == FORWARD and SPEED in self.faults.signals:
                continue  # its only witness is false
            if sensor(name) not in self.faults.signals:
                self._probation.charge(name).leap = leap
            self._accuse(name, leap.stamp_s - FRAME_S, now_s, now_s - 2 * FRAME_S, JUMPED)

    def _check_gravity(self, now_s: float, upward_mps2: float) -> None:
        span = self._evidence.latest.span
        self._has_gravity |= abs(upward_mps2 - GRAVITY_MPS2) < 2
        was_weightless = self._weightless
        size_mps2 = math.hypot(span.accel_x, span.accel_y, upward_mps2)
        self._weightless = self._has_gravity and size_mps2 < 0.5
        if self._weightless:
            self._accuse(FORWARD, span.start_s - FRAME_S, now_s, now_s, ZERO)
        elif was_weightless:
            # Gravity is back, so it works, though a level road leaves the other axes at zero.
            for name in channels(ACCELEROMETER):
                self._probation.charge(name).stuck_at = None

    def _check_whole_imu(self, now_s: float) -> None:
        """An IMU mostly freezes as a whole, and the gyro is found out first."""
        evidence, faults = self._evidence, self.faults
        if GYRO not in faults.stuck or ACCELEROMETER in faults.signals or not evidence.recent:
            return
        recent, still = evidence.recent[-1], evidence.still
        since_s = max(still[name].since_s for name in channels(ACCELEROMETER))
        if not recent.witnessed or since_s > still[GYRO].since_s + _TOGETHER_S:
            return
        error_mps2 = recent.span.accel_y - recent.speed_mps * recent.span.pose_turn
        allowed_mps2 = _UNFELT_TURN_MPS2 + abs(recent.speed_mps) * recent.pose_noise_radps / 2
        if still[SIDEWAYS].new_error(error_mps2, recent.span.start_s) > allowed_mps2:
            self._accuse(SIDEWAYS, since_s - FRAME_S, now_s, since_s)

    def _check_trial(self, now_s: float) -> None:
        self.steering_trial.review(now_s, not self.faults.signals and not self._leaps.held())
        if self.steering_trial.has_failed(now_s):
            self._accuse(STEERING, self._evidence.still[STEERING].since_s, now_s, now_s)

    def _check_pose(self, now_s: float, speed_from_pose: bool) -> None:
        """The faults that no speed sensor can witness."""
        faults, jumps_s = self.faults, self._navigation.jumps_s
        if len(jumps_s) > 3 and now_s - jumps_s[-4] < 5 and POSE not in faults.signals:
            self._accuse(POSE, jumps_s[-4] - 0.5, now_s, -math.inf, "keeps jumping")
        if (speed_from_pose or SPEED in faults.signals) and self._starts_unseen(now_s):
            self._accuse(POSE, now_s - 2 * _START_PROOF_S, now_s, now_s)
        stuck = POSE in faults.signals and self._probation.charge(POSE).stuck_at is not None
        if speed_from_pose and stuck:
            self._accuse(SPEED, self._evidence.still[POSE].since_s - 0.5, now_s, now_s)

    def _starts_unseen(self, now_s: float) -> bool:
        """Pose and speed both stand, but the accelerometer reads more than their slope."""
        history, still = self._history, self._evidence.still
        if history.pose is None or ACCELEROMETER in self.faults.signals:
            return False
        standing = round(min((now_s - still[POSE].since_s) / FRAME_S, len(history.frames) - 1, 40))
        if standing < 25:
            return False
        if abs(still[SPEED].level) > self._evidence.noise[SPEED] or self._leaps.pending(FORWARD):
            return False
        parked = history.span(5, standing - 15)
        felt_mps2 = [history.span(5, ago).accel_x - parked.accel_x for ago in (5, 0)]
        return abs(parked.speed_change) < 0.1 and twice(felt_mps2[0], felt_mps2[1], _START_MPS2)

    def _accuse(
        self, name: str, since_s: float, now_s: float, seen_s: float, why: str = ""
    ) -> None:
        """It has been wrong from `since_s` at most, and is stuck if still from `seen_s` on."""
        signal, still, charge = (
            sensor(name),
            self._evidence.still[name],
            self._probation.charge(name),
        )
        if self._leaps.pending(name):
            why = why or JUMPED
        speed_mps = abs(self._navigation.mean.item(at.NAV_VX))
        parked = name == POSE and POSE in self.faults.signals and speed_mps < _PARKED_MPS
        if still.since_s <= seen_s and not (charge.moves or parked):
            level = still.level if charge.stuck_at is None else charge.stuck_at
            zero = level == 0 if name == POSE else abs(level) < self._evidence.noise[name] / 2
            why = ZERO if zero else why or FROZEN
            charge.stuck_at = still.level
            charge.thawed_s = math.inf
        elif charge.thawed_s < since_s:
            # It moves and is still wrong, so it only seemed stuck.
            charge.stuck_at = None
            charge.moves = True
            why = why or DISAGREES
        if signal not in self.faults.signals:
            self.wrong_since_s = min(self.wrong_since_s, since_s)
            charge.lost_at_mps = speed_mps
        self.faults.accuse(signal, why, now_s)

    def _update_without(self) -> None:
        if (without := self.faults.signals | self._leaps.held()) != self.without:
            self.without = without
        # A new surface also makes it leap, and must be learned at once.
        if leap := self._leaps.pending(SIDEWAYS):
            self.uneasy |= not leap.fits_new_surface
