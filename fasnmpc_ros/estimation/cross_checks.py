"""Watches pose, gyro, accelerometer, speed and steering, and keeps the list of their faults."""

import math
from collections import deque

from fasnmpc_ros.estimation import navigation_layout as at
from fasnmpc_ros.estimation.blame import (
    BANKED_MPS2,
    FORWARD,
    SIDEWAYS,
    STUCK_GYRO_RADPS,
    Window,
    twice,
)
from fasnmpc_ros.estimation.faults import (
    ACCELEROMETER,
    DISAGREES,
    FROZEN,
    GYRO,
    JUMPED,
    POSE,
    SPEED,
    STEERING,
    TAKE_BACK_S,
    ZERO,
    Faults,
)
from fasnmpc_ros.estimation.handling import Handling
from fasnmpc_ros.estimation.inputs import Inputs
from fasnmpc_ros.estimation.leaps import LeapWatch
from fasnmpc_ros.estimation.misfits import SIGMAS, Misfits
from fasnmpc_ros.estimation.navigation import Navigation, pose_noise
from fasnmpc_ros.estimation.spans import FRAME_S, History, Stillness
from fasnmpc_ros.model.signals import GRAVITY_MPS2, PoseSample
from fasnmpc_ros.settings.parameters import Settings

# Frames in a span, and from one look to the next. A gross fault shows in the short spans, and a
# slight one, or one at walking pace, in the long.
_SPANS = (1, 1), (3, 1), (10, 5), (30, 10)
_REVIEW_FRAMES = 3
_SENSOR = {FORWARD: ACCELEROMETER, SIDEWAYS: ACCELEROMETER}
_LEAP_PROOF_S, _SLIDE_PROOF_S = 0.45, 0.95
_START_MPS2, _START_PROOF_S = 0.7, 1.0
_POSE_BACK_M = 0.5
_STEERING_NOISE_RAD = 0.0015


class CrossChecks:
    def __init__(self, settings: Settings, navigation: Navigation, handling: Handling) -> None:
        self._settings = settings
        self._navigation = navigation
        self._handling = handling
        self._history = History(settings)
        self.faults = Faults()
        # The faulty signals, and those whose leap is still to be judged.
        self.without: frozenset[str] = frozenset()
        self.wrong_since_s = math.inf  # of what the last change added to `without`
        self.uneasy = False  # a contradiction has begun, too briefly to blame anyone
        self._frames = 0
        self._frame_due_s = -math.inf
        self._misfits: dict[int, deque[Misfits]] = {
            length: deque(maxlen=2 * length // every + 1) for length, every in _SPANS
        }
        self._still = {name: Stillness() for name in (POSE, GYRO, SIDEWAYS, SPEED, STEERING)}
        self._still[FORWARD] = Stillness(error_frames=5)  # as a change of speed is noisy
        self._thawed_s: dict[str, float] = {}
        self._stuck_at: dict[str, complex] = {}
        self._proof_s: dict[str, float] = {}
        self._agreed_since_s: dict[str, float] = {}
        self._jumped_by: dict[str, tuple[float, float]] = {}
        sensors, vehicle = settings.sensors, settings.vehicle
        self._noise = {
            POSE: SIGMAS * sensors.position_std_m,
            GYRO: 2 * sensors.gyro_std_radps,
            FORWARD: min(2 * sensors.accel_std_mps2, 0.3),
            SIDEWAYS: min(2 * sensors.accel_std_mps2, 0.3),
            SPEED: 1.5 * sensors.speed_std_mps,
            STEERING: _STEERING_NOISE_RAD,
        }
        accel_floor = 0.5 + 6 * sensors.accel_std_mps2
        self._leaps = {
            GYRO: LeapWatch(0.01 + 6 * sensors.gyro_std_radps, GRAVITY_MPS2 / vehicle.wheelbase_m),
            FORWARD: LeapWatch(accel_floor, 20.0),
            SIDEWAYS: LeapWatch(accel_floor, 20.0),
            SPEED: LeapWatch(1.0 + 6 * sensors.speed_std_mps, 3 * GRAVITY_MPS2),
            STEERING: LeapWatch(0.008, 1.5 * vehicle.max_steering_rate_radps),
        }
        self._pose_noise = sensors.position_std_m, sensors.heading_std_rad
        self._has_gravity = False
        self._fault_speed_mps = 0.0
        self._speed_lost_s = 0.0
        self._pose_distance_m = 0.0  # from the dead reckoning

    def hear(self, now_s: float, inputs: Inputs, speed: tuple[float, float]) -> None:
        """Before a step, so that a leap never reaches the controller. `speed` has its stamp."""
        ax, ay, _, yaw_rate = inputs.imu
        leaps = self._leaps
        if (
            leaps[GYRO].add(now_s, yaw_rate)
            | leaps[FORWARD].add(now_s, ax)
            | leaps[SIDEWAYS].add(now_s, ay)
            | leaps[SPEED].add(*speed)
            | leaps[STEERING].add(inputs.steering.stamp_s, inputs.steering.value)
        ):
            self._note_errors_before_leaps()
            self._update_without()

    def add(
        self, step_s: float, ax: float, ay: float, gyro: float, speed: float, steering: float
    ) -> None:
        self._history.add(step_s, ax, ay, gyro, speed, steering)

    def add_pose(self, pose: PoseSample, now_s: float) -> None:
        self._history.add_pose(pose, now_s)

    def judge(self, now_s: float, upward_mps2: float, speed_from_pose: bool) -> None:
        if now_s < self._frame_due_s:
            return
        self._frame_due_s = now_s + 0.95 * FRAME_S
        history, navigation = self._history, self._navigation
        history.close_frame(now_s, navigation.mean.item(at.NAV_VX), navigation.calibration())
        self._frames += 1
        if self._frames < 2:
            return
        if history.pose:
            self._pose_noise = pose_noise(history.pose, self._settings.sensors)
        windows = self._measure(now_s)
        self._review(now_s, upward_mps2)
        for window in windows:
            found = [name for name in window.culprits() if self._is_news(name, window)]
            for name in found:
                self._proof_s.setdefault(name, window.newer.span.length_s)
                self._accuse(
                    name, window.earlier.start_s, now_s, window.older.span.start_s + FRAME_S
                )
            # The longer windows still take this signal for true.
            if any(_SENSOR.get(name, name) not in window.without for name in found):
                break
        self._settle_leaps(now_s)
        self._check_alone(now_s, upward_mps2, speed_from_pose)
        self._update_without()

    def _is_news(self, name: str, window: Window) -> bool:
        """A long window still holds a fault that a short one has seen come and go."""
        signal, older = _SENSOR.get(name, name), window.older.span
        if signal in self.faults.signals:
            return older.length_s < 1.5 * max(self._proof_s.get(name, 0.0), 3 * FRAME_S)
        return older.start_s > self._agreed_since_s.get(signal, -math.inf)

    def _measure(self, now_s: float) -> list[Window]:
        windows = []
        without = self.faults.signals
        for length, every in _SPANS:
            if self._frames <= length or self._frames % every:
                continue
            span, past = self._history.span(length), self._misfits[length]
            past.append(Misfits(span, self._settings, self._handling, self._pose_noise, without))
            if length == 1:
                self._watch_stillness(now_s, past[-1])
            if len(past) > length // every:
                older = past[-1 - length // every]
                windows.append(
                    Window(past[0].span, older, past[-1], self._still, self._handling, without)
                )
        if recent := self._misfits[_REVIEW_FRAMES]:
            self.uneasy = self._is_uneasy(recent[-1])
            if not (self.uneasy or self.without) and recent[-1].steerable:
                m = recent[-1]
                if abs(m.steer) < 2 or self._frames < 30:
                    self._handling.learn(FRAME_S, m.speed_mps, m.yaw_rate, m.steering_error_rad)
        return windows

    def _watch_stillness(self, now_s: float, misfits: Misfits) -> None:
        span, still, noise = misfits.span, self._still, self._noise
        still[GYRO].add(now_s, span.gyro + span.calibration.gyro_bias_radps, noise[GYRO])
        before = (self._misfits[_REVIEW_FRAMES] or [misfits])[-1]
        still[FORWARD].add(now_s, span.accel_x, noise[FORWARD], span.accel_x - span.speed_change)
        still[SIDEWAYS].add(now_s, span.accel_y, noise[SIDEWAYS], before.sideways_error_mps2)
        still[SPEED].add(now_s, span.speed * span.calibration.speed_scale, noise[SPEED])
        still[STEERING].add(now_s, span.steering, noise[STEERING], before.steering_error_rad)
        if pose := self._history.pose:
            noise[POSE] = SIGMAS * self._pose_noise[0] + 0.02
            still[POSE].add(now_s, complex(pose.x_m, pose.y_m), noise[POSE])

    def _is_uneasy(self, recent: Misfits) -> bool:
        latest, start_s = self._misfits[1][-1], recent.span.start_s
        if recent.witnessed and (
            max(abs(latest.travel), abs(latest.turn)) > 1
            or max(abs(recent.travel), abs(recent.turn)) > 0.7
        ):
            return True
        if (
            self._still[GYRO].since_s <= start_s
            and abs(recent.gyro_outvoted_radps) > STUCK_GYRO_RADPS
        ):
            return True
        # At the limit of grip, both signals level off for honest reasons.
        if recent.skids or (recent.understeers and abs(recent.steer) > 0.5):
            return False
        steering_rad = self._still[STEERING].new_error(recent.steering_error_rad, start_s)
        sideways_mps2 = self._still[SIDEWAYS].new_error(recent.sideways_error_mps2, start_s)
        return steering_rad > recent.steering_allowed_rad / 2 or sideways_mps2 > BANKED_MPS2 / 2

    def _accuse(
        self, name: str, since_s: float, now_s: float, seen_s: float, why: str = ""
    ) -> None:
        signal, still = _SENSOR.get(name, name), self._still[name]
        if name in self._leaps and self._leaps[name].pending:
            why = why or JUMPED
        if still.since_s <= seen_s:
            self._stuck_at[name] = still.level
            zero = abs(still.level) < self._noise[name] / 2 and name != POSE
            why = ZERO if zero else why or FROZEN
            self._thawed_s.pop(name, None)
        elif self._thawed_s.get(name, math.inf) < since_s:
            # It moves and is still wrong, so it only seemed stuck.
            self._stuck_at.pop(name, None)
            why = why or DISAGREES
        why = ZERO if name == POSE and still.level == 0 and why == FROZEN else why
        if signal == POSE and POSE not in self.faults.signals:
            self._fault_speed_mps = abs(self._navigation.mean.item(at.NAV_VX))
        if signal not in self.faults.signals:
            self.wrong_since_s = min(self.wrong_since_s, since_s)
        self.faults.accuse(signal, why, now_s)

    def _error(self, name: str, misfits: Misfits) -> float:
        """A signal less what the others make of it."""
        span = misfits.span
        if name == GYRO and misfits.witnessed:
            return span.gyro_excess
        if name == GYRO:
            return span.gyro - self._handling.steady_yaw_rate(misfits.speed_mps, span.steering)
        if name == SPEED:
            return span.speed_excess if misfits.witnessed else span.speed - span.estimated_speed
        if name == FORWARD:
            return span.accel_x - span.speed_change
        if name == SIDEWAYS:
            return misfits.sideways_error_mps2
        return misfits.steering_error_rad

    def _note_errors_before_leaps(self) -> None:
        recent = self._misfits[_REVIEW_FRAMES]
        for name, watch in self._leaps.items():
            if watch.pending and math.isnan(watch.pending.error_before):
                watch.pending.error_before = self._error(name, recent[-1]) if recent else 0.0

    def _settle_leaps(self, now_s: float) -> None:
        recent = self._misfits[_REVIEW_FRAMES]
        for name, watch in self._leaps.items():
            leap = watch.pending
            if not (leap and recent) or (name == STEERING and not recent[-1].steerable):
                continue
            leap.watched_s += FRAME_S
            if leap.watched_s < (_SLIDE_PROOF_S if name == SIDEWAYS else _LEAP_PROOF_S):
                continue
            error = (
                self._unexplained_sideways() if name == SIDEWAYS else self._error(name, recent[-1])
            )
            excused = leap.toward_zero if name in _SENSOR else watch.proved_honest
            if watch.settle(error) and not excused:
                if _SENSOR.get(name, name) not in self.faults.signals:
                    self._jumped_by[name] = leap.error_before, leap.size
                self._accuse(name, leap.stamp_s - FRAME_S, now_s, now_s - 2 * FRAME_S, JUMPED)

    def _unexplained_sideways(self) -> float:
        """A change of surface also makes the reading leap, but then the pose shows the slide."""
        recent = self._misfits[_REVIEW_FRAMES]
        first, last = recent[0], recent[-1]
        apart_s = last.span.start_s - first.span.start_s
        if any(abs(m.steer) > 1 or (m.witnessed and m.skids) for m in recent):
            return 0.0
        if not (first.witnessed and last.witnessed and apart_s):
            return last.sideways_error_mps2
        sliding_mps2 = (last.span.pose_slide - first.span.pose_slide) / apart_s
        return sum(m.sideways_error_mps2 for m in recent) / len(recent) - sliding_mps2

    def _check_alone(self, now_s: float, upward_mps2: float, speed_from_pose: bool) -> None:
        span = self._misfits[1][-1].span
        self._has_gravity |= abs(upward_mps2 - GRAVITY_MPS2) < 2
        if self._has_gravity and self._is_weightless(upward_mps2):
            self._accuse(FORWARD, span.start_s - FRAME_S, now_s, now_s, ZERO)
        jumps_s = self._navigation.jumps_s
        if len(jumps_s) > 3 and now_s - jumps_s[-4] < 5 and POSE not in self.faults.signals:
            self._accuse(POSE, jumps_s[-4] - 0.5, now_s, -math.inf, "keeps jumping")
        if (speed_from_pose or SPEED in self.faults.signals) and self._starts_unseen(now_s):
            self._accuse(POSE, now_s - 2 * _START_PROOF_S, now_s, now_s)
        if speed_from_pose and POSE in self.faults.signals and POSE in self._stuck_at:
            self._accuse(SPEED, self._still[POSE].since_s - 0.5, now_s, now_s)

    def _starts_unseen(self, now_s: float) -> bool:
        """Pose and speed both stand, but the accelerometer reads more than their slope."""
        frames = self._history.frames
        standing = min(round((now_s - self._still[POSE].since_s) / FRAME_S), len(frames) - 1, 40)
        if standing < 25 or self._history.pose is None or ACCELEROMETER in self.faults.signals:
            return False
        if abs(self._still[SPEED].level) > self._noise[SPEED] or self._leaps[FORWARD].pending:
            return False
        parked = self._history.span(5, standing - 15)
        felt_mps2 = [self._history.span(5, ago).accel_x - parked.accel_x for ago in (5, 0)]
        return abs(parked.speed_change) < 0.1 and twice(felt_mps2[0], felt_mps2[1], _START_MPS2)

    def _is_weightless(self, upward_mps2: float) -> bool:
        span = self._misfits[1][-1].span
        return math.hypot(span.accel_x, span.accel_y, upward_mps2) < 0.5

    def _review(self, now_s: float, upward_mps2: float) -> None:
        recent = self._misfits[_REVIEW_FRAMES]
        for signal in self.faults.signals if recent else ():
            names = (FORWARD, SIDEWAYS) if signal == ACCELEROMETER else (signal,)
            agrees = all(self._agrees(name, recent[-1]) for name in names)
            self.faults.review(signal, agrees, FRAME_S)
            if signal not in self.faults.signals:
                self._agreed_since_s[signal] = now_s - TAKE_BACK_S
                for name in names:
                    self._proof_s.pop(name, None)
                    self._thawed_s.pop(name, None)
                    self._stuck_at.pop(name, None)
                    self._jumped_by.pop(name, None)
        self._speed_lost_s = self._speed_lost_s + FRAME_S if SPEED in self.faults.signals else 0.0

    def _agrees(self, name: str, recent: Misfits) -> bool:
        """A stuck signal agrees whenever the car happens to match it, so it must move first."""
        if name in self._stuck_at:
            if abs(self._still[name].level - self._stuck_at[name]) < self._noise[name]:
                return False
            self._thawed_s.setdefault(name, recent.span.start_s + recent.span.length_s)
        error = self._error(name, recent)
        if name in self._jumped_by:
            before, size = self._jumped_by[name]
            if min(abs(error - before), abs(error)) > abs(size) / 2:
                return False
        if name == POSE:
            return self._pose_agrees(recent)
        if name == GYRO:
            return abs(recent.turn) < 1 if recent.witnessed else abs(error) < 0.05
        if name == SPEED:
            drifted_mps = 0.5 + 0.3 * self._speed_lost_s
            return abs(recent.travel) < 1 if recent.witnessed else abs(error) < drifted_mps
        if name == STEERING:
            return recent.steerable and abs(recent.steer) < 1
        return abs(error) < (
            3.0 if name == FORWARD else BANKED_MPS2 + 0.2 * abs(recent.span.accel_y)
        )

    def _pose_agrees(self, recent: Misfits) -> bool:
        pose, without = self._history.pose, self.faults.signals
        misfits = recent.travel * (SPEED not in without), recent.turn * (GYRO not in without)
        if not (pose and recent.span.posed) or max(map(abs, (*misfits, recent.slide))) > 1:
            return False
        distance_m = self._navigation.distance_m(pose)
        steady_m = _POSE_BACK_M + self._noise[POSE] + 0.01 * abs(recent.speed_mps)
        if abs(distance_m - self._pose_distance_m) > steady_m:
            self._pose_distance_m = distance_m
            return False
        # At rest every pose agrees. It must have thawed, be back, or show itself at speed.
        return (
            POSE in self._stuck_at
            or distance_m < _POSE_BACK_M
            or abs(recent.speed_mps) > self._fault_speed_mps / 2
        )

    def _update_without(self) -> None:
        leaps = self._leaps
        held = {
            n for n in (GYRO, SPEED, STEERING) if leaps[n].pending and not leaps[n].proved_honest
        }
        if (without := self.faults.signals | held) != self.without:
            self.without = without
        # A leap toward zero is what a slippery patch does, and that must be learned at once.
        if leap := leaps[SIDEWAYS].pending:
            self.uneasy |= not leap.toward_zero
