"""The fault pipeline: samples in; the sensors to do without, and why, out."""

import math
from collections import deque

from fasnmpc_ros.estimation.faults import recovery, signatures, tuning
from fasnmpc_ros.estimation.faults.channels import SENSOR_OF, Channel, Watches
from fasnmpc_ros.estimation.faults.comparison import Comparison
from fasnmpc_ros.estimation.faults.detectors import Sign, Symptom
from fasnmpc_ros.estimation.faults.isolation import Isolator, Match, tested_reading
from fasnmpc_ros.estimation.faults.residuals import (
    ACCEL_VS_COURSE,
    GRAVITY,
    RESIDUALS,
    SPEED_VS_POSE,
)
from fasnmpc_ros.estimation.faults.signatures import ABRUPT, Signature, Verdict
from fasnmpc_ros.estimation.faults.state_machine import FaultRecord, SensorRecord
from fasnmpc_ros.estimation.faults.windows import History, SelfChecks
from fasnmpc_ros.estimation.navigation.navigation import Navigation
from fasnmpc_ros.estimation.sensors.inputs import Readings
from fasnmpc_ros.estimation.sensors.noise import Deviations
from fasnmpc_ros.model.faults import Fault, FaultKind, Sensor, fault
from fasnmpc_ros.model.health import ResidualHealth, SensorHealth
from fasnmpc_ros.model.signals import GRAVITY_MPS2, PoseSample
from fasnmpc_ros.settings.parameters import Settings

POSE, SPEED, GYRO, ACCELEROMETER, STEERING = Sensor
# When all of a group have failed, the car is stopped.
_INDISPENSABLE = {POSE}, {GYRO, STEERING}, {SPEED, ACCELEROMETER}, {GYRO, ACCELEROMETER}


class Monitor:
    """In each step call `hear`, step the filters without `excluded`, and then call `judge`."""

    def __init__(self, settings: Settings, navigation: Navigation) -> None:
        self._settings = settings
        self._navigation = navigation
        self._has_imu = settings.sensors.imu_source == "imu"
        fitted = {
            ACCELEROMETER: self._has_imu,
            STEERING: settings.sensors.steering_source == "measured",
        }
        self._records = {sensor: SensorRecord(fitted.get(sensor, True)) for sensor in Sensor}
        self._watches = Watches(settings.vehicle)
        self.history = History(settings.vehicle)
        self._isolator = Isolator(self._watches, self._records, self._compare)
        self._past: dict[int, deque[Comparison]] = {
            blocks: deque(maxlen=2 * blocks // every + 1) for blocks, every in tuning.WINDOWS
        }
        self._comparisons: dict[int, Comparison | None] = {}  # of this block, by length
        self._trusted: frozenset[Sensor] = frozenset()  # as this block was closed
        self._heard: frozenset[Sensor] = frozenset()
        self._block_due_s = -math.inf
        self._feels_gravity = False
        self._moving = False
        self.shown: Comparison | None = None  # the newest window of `SHOWN_BLOCKS`
        self.excluded = frozenset(Sensor)
        self.faults: list[Fault] = []
        self.lost_since_s = math.inf  # when the faults left too little to drive on
        self.doubtful = False  # a test has begun to fail, too briefly to isolate anyone

    @property
    def absent(self) -> set[Sensor]:
        """Those that the car is without, which is no fault."""
        return {s for s, r in self._records.items() if not (r.fitted and r.has_spoken)}

    @property
    def stuck(self) -> set[Sensor]:
        return {sensor for sensor, record in self._records.items() if record.stuck}

    def hear(self, now_s: float, readings: Readings, deviations: Deviations) -> None:
        """Before the filters, so that a step never reaches the controller."""
        # Without a measured speed, a pose that repeats itself may be the first sign of a stop.
        doubt_mps = tuning.STOPPING_MPS if SPEED in self.excluded else deviations.speed_mps
        self._moving = abs(self._navigation.speed_mps) > tuning.MOVING_MPS + doubt_mps
        changed = self._watches.add(readings, deviations, self._moving, self.shown)
        if readings.heard != self._heard:
            self._heard, changed = readings.heard, True
            for sensor, record in self._records.items():
                record.hear(now_s, sensor in readings.heard)
        if changed:
            self._summarise()

    def repeats(self, pose: PoseSample) -> bool:
        """Whether it is an old pose under a new stamp, and so fit only to be tested."""
        last = self.history.pose
        return self._moving and last is not None and pose[1:3] == last[1:3]

    def add_pose(self, pose: PoseSample) -> None:
        last, stuck = self.history.pose, self._watches[Channel.POSE].stuck
        moved_m = math.hypot(pose.x_m - last.x_m, pose.y_m - last.y_m) if last else math.inf
        if stuck.add(pose.stamp_s, moved_m, self._moving, self.shown):
            self._summarise()
        navigation = self._navigation
        if not stuck.repeats_as_usual:
            self.history.add_pose(navigation.straightened(pose), navigation.speed_mps)
        # A jump is the navigation's to judge, and no residual is to reach across it.
        if navigation.is_at_a_jump:
            self.history.break_off()

    def judge(self, now_s: float, readings: Readings, deviations: Deviations) -> list[Match] | None:
        """At the end of a block, the sensors that have newly been isolated. Else None."""
        if now_s < self._block_due_s:
            return None
        self._block_due_s = now_s + 0.95 * tuning.BLOCK_S
        self._close_block(now_s, readings, deviations)
        self._review_faults(now_s)
        rows = self._isolator.open_rows(now_s)
        found = self._isolate(rows, now_s)
        self._suspect(rows, now_s, readings.speed_source == "pose")
        self._dismiss_steps(now_s)
        self._prove_speed()
        self._summarise()
        return found

    def wheels_slip(self) -> bool:
        """Whether the pose shows that. With an accelerometer, the navigation sees it sooner."""
        sees = self._trusted & {POSE, ACCELEROMETER} == {POSE} and not self._records[POSE].set_aside
        reading = self.shown[SPEED_VS_POSE] if self.shown and sees else None
        return bool(reading and reading.inhibit and reading.exceeds)

    def bank_error_mps2(self) -> float:
        """By how much the lateral acceleration is out beyond doubt, as on a new bank."""
        window = self._comparisons.get(tuning.BANK_BLOCKS)
        if not window or not {POSE, ACCELEROMETER} <= self._trusted or window.window.end.own.jumps:
            return 0.0
        reading = window[ACCEL_VS_COURSE]
        return (
            max(abs(reading.value) - reading.noise - reading.tolerance / 2, 0.0) if reading else 0.0
        )

    def health(self, stamp_s: float) -> SensorHealth:
        residuals = []
        for residual in RESIDUALS:
            window = self._compare(max(residual.least_blocks, tuning.SHOWN_BLOCKS))
            heard = self._heard.issuperset(residual.sensors)
            reading = window[residual] if window and heard else None
            figures = (reading.value, abs(reading.ratio())) if reading else (math.nan, math.nan)
            inhibited = bool(reading and reading.inhibit)
            residuals.append(ResidualHealth(residual.name, residual.unit, *figures, inhibited))
        states = {sensor.value: record.state for sensor, record in self._records.items()}
        return SensorHealth(stamp_s, states, tuple(residuals))

    def _compare(self, blocks: int) -> Comparison | None:
        if blocks not in self._comparisons:
            window = self.history.window(blocks)
            self._comparisons[blocks] = (
                Comparison(window, blocks, self._settings, self._trusted) if window else None
            )
        return self._comparisons[blocks]

    def _close_block(self, now_s: float, readings: Readings, deviations: Deviations) -> None:
        history, navigation, watches = self.history, self._navigation, self._watches
        weight_mps2 = math.hypot(readings.forward[1], readings.lateral[1], readings.upward_mps2)
        # Some drivers take gravity out of the reading.
        self._feels_gravity |= abs(readings.upward_mps2 - GRAVITY_MPS2) < GRAVITY_MPS2 / 5
        # An inertial sensor has noise for as long as the car moves.
        shakes = self._has_imu and self._moving
        own = SelfChecks(
            navigation.pose_gap(history.pose) if history.pose else 0j,
            sum(now_s - at_s < tuning.JUMPS_WITHIN_S for at_s in navigation.jumps_s),
            weight_mps2 if self._feels_gravity else math.nan,
            watches.frozen_s(Channel.GYRO, now_s) * shakes,
            min(watches.frozen_s(each, now_s) for each in (Channel.FORWARD, Channel.LATERAL))
            * shakes,
        )
        history.close_block(deviations, navigation.calibration(), own)
        self._trusted = frozenset(Sensor) - self.excluded
        self._comparisons = {}
        self.shown = self._compare(tuning.SHOWN_BLOCKS)
        if newest := self._compare(1):
            watches.add_block(newest.window, history.pose, self.shown)

    def _review_faults(self, now_s: float) -> None:
        for record in self._records.values():
            if known := record.fault:
                window = self._compare(max(known.blocks, tuning.SHOWN_BLOCKS))
                watch = self._watches[known.signature.channel]
                record.review(
                    now_s, bool(window and recovery.agrees(known, watch, window, self._heard))
                )

    def _isolate(self, rows: list[Signature], now_s: float) -> list[Match]:
        due = []
        for blocks, every in tuning.WINDOWS:
            if self.history.count % every == 0 and (newer := self._compare(blocks)):
                past = self._past[blocks]
                past.append(newer)
                if len(past) > blocks // every:
                    due.append((past[0], past[-1 - blocks // every], newer))
        found = []
        for row in rows:
            for windows in due:
                if match := self._isolator.isolates(row, windows):
                    found += [match] * (self._records[match.sensor].fault is None)
                    self._convict(match, now_s)
                    break
        return found

    def _convict(self, match: Match, now_s: float) -> None:
        row, kind = match.signature, self._isolator.kind(match)
        # Gravity shows that an accelerometer is back, though a level road leaves it at zero.
        stuck = kind in (FaultKind.FROZEN, FaultKind.ZERO) and row.fails[0] is not GRAVITY
        speed_mps = abs(self._navigation.speed_mps)
        self._records[match.sensor].convict(
            FaultRecord(row, match.blocks, kind, stuck, now_s, speed_mps)
        )
        if row.verdict is Verdict.ISOLATED:
            for sensor, record in self._records.items():
                if sensor is not match.sensor:
                    record.withdraw_presumption(match.sensor)

    def _suspect(self, rows: list[Signature], now_s: float, speed_from_pose: bool) -> None:
        records, watches = self._records, self._watches
        for record in records.values():
            record.doubted = False
        for window in filter(None, (self._compare(1), self.shown)):
            for row in rows:
                if row.symptoms != ABRUPT and (match := self._isolator.suspects(row, window)):
                    if match.symptom:
                        records[match.sensor].suspect(row.channel, match.symptom, now_s)
                    else:
                        records[match.sensor].doubted = True
        # Sensors in one device tend to stick together.
        mates = {Channel.LATERAL: GYRO} if self._has_imu else {Channel.GYRO: POSE}
        mates |= {Channel.SPEED: POSE} if speed_from_pose else {}
        for channel, sensor in mates.items():
            if (mate := records[sensor].fault) and mate.stuck:
                flat, mates_flat = (
                    watches[c].stuck.flat for c in (channel, mate.signature.channel)
                )
                if flat.since_s < mates_flat.since_s + 2 * tuning.BLOCK_S:
                    records[SENSOR_OF[channel]].suspect(channel, flat, now_s, for_good=True)
        for record in records.values():
            if record.suspicion:
                record.review_suspicion(now_s, watches[record.suspicion.channel].stuck.flat)

    def _dismiss_steps(self, now_s: float) -> None:
        """A step ends once it is a fault, or once the others show that the car made it too."""
        for channel, watch in self._watches.items():
            step, sensor = watch.step.symptom, SENSOR_OF[channel]
            if step and now_s - step.since_s > tuning.STEP_PROOF_S:
                if self._records[sensor].fault:
                    watch.step.symptom = None
                elif not self._may_be_false(channel, step):
                    watch.step.symptom = None
                    # An accelerometer steps with every jab of the brakes.
                    watch.step.rough = sensor is not ACCELEROMETER

    def _may_be_false(self, channel: Channel, step: Symptom) -> bool:
        if self.shown is None or (channel is Channel.STEERING and not self._steerable()):
            return True
        for row in signatures.SIGNATURES:
            tests_it = row.channel is channel and row.symptoms == ABRUPT
            if tests_it and self._heard.issuperset(row.fails[0].sensors):
                reading = tested_reading(row, step, self.shown)
                if reading and abs(row.ratio(reading._replace(inhibit=None), 1.0, True)) > 1:
                    return True
        return False

    def _prove_speed(self) -> None:
        record = self._records[SPEED]
        if not record.proven and SPEED in self._heard and (window := self._compare(10)):
            pose, reading = window.window.pose, window[SPEED_VS_POSE]
            if pose and reading and not reading.exceeds:
                allowed_mps = reading.noise + reading.tolerance
                record.proven = abs(pose.speed_mps) > tuning.PROVING_RATIO * allowed_mps

    def _steerable(self) -> bool:
        return abs(self._navigation.speed_mps) > tuning.STEERABLE_MPS

    def _summarise(self) -> None:
        records = self._records
        # A new surface makes an accelerometer step, and must be learned at once. At rest, nothing
        # can stand in for the steering.
        held_for_a_step = {SPEED, GYRO, STEERING} if self._steerable() else {SPEED, GYRO}
        abrupt = {
            SENSOR_OF[channel]
            for channel, watch in self._watches.items()
            if watch.stuck.frozen
            or (watch.symptom(Sign.STEP) and SENSOR_OF[channel] in held_for_a_step)
        }
        for sensor, record in records.items():
            record.abrupt = sensor in abrupt
        excluded = {sensor for sensor, record in records.items() if record.excluded}
        if records[POSE].fault is None:
            excluded.discard(POSE)  # the navigation's gate holds it off meanwhile
        self.excluded = frozenset(excluded)
        self.doubtful = any(record.doubted or record.set_aside for record in records.values())
        self.faults = [
            fault(sensor, kind, self._has_imu)
            for sensor, record in records.items()
            if (kind := record.fault_kind)
        ]
        failed = {sensor: record.fault for sensor, record in records.items() if record.fault}
        onsets_s = [
            max(failed[sensor].since_s for sensor in group)
            for group in _INDISPENSABLE
            if group <= failed.keys()
        ]
        onsets_s += [each.since_s for each in failed.values() if each.kind is FaultKind.UNDECIDED]
        self.lost_since_s = min(onsets_s, default=math.inf)
