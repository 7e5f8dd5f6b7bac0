"""Holds the residuals and symptoms against the table of signatures."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from fasnmpc_ros.estimation.faults import signatures, tuning
from fasnmpc_ros.estimation.faults.channels import SENSOR_OF, Channel, Watch
from fasnmpc_ros.estimation.faults.comparison import Comparison, Inhibit, Reading, Residual
from fasnmpc_ros.estimation.faults.detectors import Sign, Symptom, persists
from fasnmpc_ros.estimation.faults.signatures import ABRUPT, Signature, Verdict
from fasnmpc_ros.estimation.faults.state_machine import SensorRecord
from fasnmpc_ros.model.faults import FaultKind, Sensor


class Match(NamedTuple):
    signature: Signature
    symptom: Symptom | None
    blocks: int  # of the window
    since_s: float  # the estimate may have been misled from then on

    @property
    def sensor(self) -> Sensor:
        return SENSOR_OF[self.signature.channel]


class Isolator:
    """`compare(blocks)` gives the residuals over the newest window of that length."""

    def __init__(
        self,
        watches: Mapping[Channel, Watch],
        records: Mapping[Sensor, SensorRecord],
        compare: Callable[[int], Comparison | None],
    ) -> None:
        self._watches = watches
        self._records = records
        self._compare = compare

    def open_rows(self, now_s: float) -> list[Signature]:
        """Those whose conditions on the sensors are met, before any residual is looked at."""
        records = self._records
        abrupt = {
            c for c, watch in self._watches.items() if watch.stuck.frozen or watch.step.symptom
        }
        return [
            row
            for row in signatures.SIGNATURES
            if (row.symptoms != ABRUPT or row.channel in abrupt)
            and not (row.without and records[row.without].vouches(now_s - tuning.RECOVERY_S))
            and not (row.unproven and records[SENSOR_OF[row.channel]].proven)
        ]

    def isolates(self, row: Signature, windows: Sequence[Comparison]) -> Match | None:
        """The test fails in the last two of three windows, and a vote over both bears it out."""
        _, older, newer = windows
        if not self._applies(row, older):
            return None
        # A residual that compares two windows shows a change only while it lies between them.
        grace_s = min(older.window.now.length_s / 2, 1.5 * tuning.BLOCK_S)
        for symptom in self._symptoms(row, older.window.start_s + grace_s):
            if symptom and symptom.sign is Sign.STEP:
                waited_s = newer.window.end.sums.stamp_s - symptom.since_s
                if waited_s < tuning.STEP_PROOF_S or newer.window.start_s < symptom.since_s:
                    continue
            if _persists(row, symptom, windows) and _wins_vote(
                row, self._compare(2 * newer.blocks)
            ):
                return Match(row, symptom, newer.blocks, older.window.reach_s - tuning.CREEPING_S)
        return None

    def suspects(self, row: Signature, newer: Comparison) -> Match | None:
        """The test fails in the newest window. For a flat signal, a part of it is enough."""
        if not self._applies(row, newer):
            return None
        for symptom in self._symptoms(row, newer.window.start_s - 0.5 * tuning.BLOCK_S):
            reading = tested_reading(row, symptom, newer)
            assert reading is not None
            # The road may explain an accelerometer. A slide is no reason to trust a flat signal.
            strict = row.strict or bool(symptom and reading.inhibit is Inhibit.SLIDE)
            share = tuning.SUSPECT_SHARE if symptom else 1.0
            if abs(row.ratio(reading, share, strict)) > 1 and _wins_vote(row, newer):
                return Match(row, symptom, newer.blocks, newer.window.reach_s)
        return None

    def kind(self, match: Match) -> FaultKind:
        row = match.signature
        watch = self._watches[row.channel]
        if row.verdict is Verdict.UNDECIDED:
            return FaultKind.UNDECIDED
        if row.kind:
            return row.kind
        if (watch.stuck.level if row.channel is Channel.POSE else watch.value) == 0:
            return FaultKind.ZERO
        # After a step, a signal is as flat as it was before.
        if watch.symptom(Sign.STEP) and not watch.stuck.frozen:
            return FaultKind.STEP
        return FaultKind.FROZEN if match.symptom or watch.stuck.frozen else FaultKind.DISAGREES

    def _applies(self, row: Signature, first: Comparison) -> bool:
        residual = row.fails[0]
        if first.blocks < row.least_blocks or first.blocks < residual.least_blocks:
            return False
        # Nearly always, the residual is within its noise.
        reading = first[residual]
        if reading is None or abs(reading.value) <= row.noise_share * reading.noise:
            return False
        sensor, since_s = SENSOR_OF[row.channel], first.window.reach_s
        record = self._records[sensor]
        if not (record.accountable(first.window.start_s) and record.heeds(row, first.blocks)):
            return False
        return all(
            self._testifies(witness, sensor, since_s)
            for residual in (*row.fails, *row.holds)
            for witness in residual.sensors
            if witness is not sensor
        )

    def _testifies(self, witness: Sensor, accused: Sensor, since_s: float) -> bool:
        """Whatever is believed of a live speed, it may contradict the pose, and so stop the car."""
        record = self._records[witness]
        if accused is Sensor.POSE and witness is Sensor.SPEED:
            spent = record.abrupt or record.stuck or record.undecided
            return record.heard_since_s <= since_s and not spent
        return record.vouches(since_s, presumed=accused is Sensor.POSE)

    def _symptoms(self, row: Signature, flat_by_s: float) -> list[Symptom | None]:
        if not row.symptoms:
            return [None]
        shown = map(self._watches[row.channel].symptom, row.symptoms)
        return [s for s in shown if s and (s.sign is not Sign.FLAT or s.since_s < flat_by_s)]


def tested_reading(row: Signature, symptom: Symptom | None, window: Comparison) -> Reading | None:
    """The row's first residual, or as much of it as the symptom can have caused."""
    residual, sensor = row.fails[0], SENSOR_OF[row.channel]
    reading = window[residual]
    if reading is None or symptom is None:
        return reading
    value = reading.value
    if before := symptom.before[residual] if symptom.before else None:
        value = math.copysign(min(abs(value), abs(value - before.value)), value)
    if value * symptom.size * _sign(residual, sensor) < 0:
        value = 0.0
    return reading._replace(value=value)


def _sign(residual: Residual, sensor: Sensor) -> float:
    return 1.0 if sensor is residual.sensors[0] else -1.0


def _persists(row: Signature, symptom: Symptom | None, windows: Sequence[Comparison]) -> bool:
    earlier, older, newer = (tested_reading(row, symptom, window) for window in windows)
    if older is None or newer is None:
        return False
    readings = [older, newer]
    if row.channel is Channel.POSE and row.fails[0].unit == "m/s2":
        # An error in the pose's velocity is an acceleration only as it comes, and a jump gives one
        # each way. The sums with both neighbours show that the error stays.
        readings = [older, _summed(older, newer), _summed(older, earlier or older)]
    sign = symptom.sign if symptom else None
    share = tuning.FROZEN_SHARE if sign is Sign.FROZEN else 1.0
    strict = row.strict or sign in (Sign.STEP, Sign.FROZEN)
    return persists(*(row.ratio(reading, share, strict) for reading in readings))


def _summed(a: Reading, b: Reading) -> Reading:
    return a._replace(value=a.value + b.value, tolerance=a.tolerance + b.tolerance)


def _wins_vote(row: Signature, window: Comparison | None) -> bool:
    if len(row.fails) == 1 and not row.holds:
        return True
    against = window[row.fails[-1]] if window else None
    if window is None or against is None or abs(against.value) < row.noise_share * against.noise:
        return False
    for residual in row.holds:
        witness = window[residual]
        if witness is None or witness.exceeds:
            return False
        doubt = abs(witness.value) + witness.noise / tuning.SIGMAS
        if residual.unit == row.fails[-1].unit and tuning.OUTVOTED * doubt > abs(against.value):
            return False
    return True
