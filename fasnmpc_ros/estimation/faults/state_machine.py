"""One sensor's state: healthy, suspect, faulty, recovering or absent."""

import math
from dataclasses import dataclass

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.channels import Channel
from fasnmpc_ros.estimation.faults.detectors import Symptom
from fasnmpc_ros.estimation.faults.signatures import Signature, Verdict
from fasnmpc_ros.model.faults import FaultKind, Sensor
from fasnmpc_ros.model.health import SensorState

_STUCK = FaultKind.FROZEN, FaultKind.ZERO


@dataclass
class FaultRecord:
    signature: Signature  # that has isolated the sensor
    blocks: int  # in the window that first showed the fault
    kind: FaultKind
    stuck: bool  # it must move before it can recover
    since_s: float  # when it was isolated
    speed_mps: float  # of the car, then
    agreed_since_s: float = math.inf


@dataclass
class Suspicion:
    """Of a signal that is flat while the others say that it should move. It ends if it moves."""

    channel: Channel
    symptom: Symptom
    since_s: float
    renewed_s: float
    active: bool = True


class SensorRecord:
    def __init__(self, fitted: bool) -> None:
        self.fitted = fitted  # else whatever stands in for it is only a witness
        self.fault: FaultRecord | None = None
        self.heard_since_s = math.inf  # without a gap; infinite while it is silent
        self.has_spoken = False
        self.proven = False  # it has agreed with the others on a value that was far from zero
        self.abrupt = False  # it has stepped or lost its noise
        self.suspicion: Suspicion | None = None
        self.doubted = False  # a test against it has failed in the newest window
        self._sound_since_s = -math.inf

    @property
    def state(self) -> SensorState:
        if not self.fitted or self.heard_since_s == math.inf:
            return SensorState.ABSENT
        if self.fault:
            agrees = self.fault.agreed_since_s < math.inf
            return SensorState.RECOVERING if agrees else SensorState.FAULTY
        return SensorState.SUSPECT if self.set_aside or self.doubted else SensorState.HEALTHY

    @property
    def set_aside(self) -> bool:
        """A signal with a symptom is done without before any proof, as that costs little."""
        return self.abrupt or (self.suspicion is not None and self.suspicion.active)

    @property
    def excluded(self) -> bool:
        silent = self.heard_since_s == math.inf
        return not self.fitted or silent or self.set_aside or self.fault is not None

    @property
    def stuck(self) -> bool:
        return self.fault is not None and self.fault.kind in _STUCK

    @property
    def undecided(self) -> bool:
        return self.fault is not None and self.fault.kind is FaultKind.UNDECIDED

    @property
    def fault_kind(self) -> FaultKind | None:
        if self.fault:
            return self.fault.kind
        silent = self.fitted and self.has_spoken and self.heard_since_s == math.inf
        return FaultKind.SILENT if silent else None

    def heeds(self, row: Signature, blocks: int) -> bool:
        """A longer window than the one that showed a fault still holds it when it has ended."""
        known = self.fault
        if known is None or row.verdict > known.signature.verdict:
            return True
        return blocks <= max(known.blocks, tuning.SHOWN_BLOCKS)

    def vouches(self, since_s: float, presumed: bool = False) -> bool:
        """Whether all that it has said since then can be held against another sensor."""
        if self.fault and not (presumed and self.fault.signature.verdict < Verdict.ISOLATED):
            return False
        return not self.set_aside and max(self.heard_since_s, self._sound_since_s) <= since_s

    def accountable(self, since_s: float) -> bool:
        """Whether a window from then on counts against it. A long one still holds an old fault."""
        agreed_s = self.fault.agreed_since_s if self.fault else self._sound_since_s
        if self.fault and agreed_s == math.inf:
            agreed_s = -math.inf
        return self.fitted and max(self.heard_since_s, agreed_s) <= since_s

    def hear(self, now_s: float, fresh: bool) -> None:
        self.heard_since_s = min(self.heard_since_s, now_s) if fresh else math.inf
        self.has_spoken |= fresh

    def suspect(
        self, channel: Channel, flat: Symptom, now_s: float, for_good: bool = False
    ) -> None:
        if self.suspicion is None or for_good:
            self.suspicion = Suspicion(channel, flat, now_s, now_s)
        self.suspicion.renewed_s = now_s

    def review_suspicion(self, now_s: float, flat: Symptom) -> None:
        """`flat` is the channel's present symptom, which is a new one if the signal has moved."""
        suspicion = self.suspicion
        assert suspicion is not None
        suspicion.active = now_s - suspicion.since_s < tuning.SUSPECT_S
        if flat is not suspicion.symptom or now_s - suspicion.renewed_s > tuning.SUSPICION_S:
            self.suspicion = None

    def withdraw_presumption(self, witness: Sensor) -> None:
        """The witness that this sensor was presumed to be wrong against has been isolated."""
        row = self.fault.signature if self.fault else None
        if row and row.verdict is Verdict.PRESUMED and witness in row.fails[0].sensors:
            self.fault = None

    def convict(self, found: FaultRecord) -> None:
        """What was found first stands, unless the new finding is surer or says more."""
        known = self.fault
        if known is None:
            self.fault = found
            return
        known.agreed_since_s = math.inf
        surer = found.signature.verdict > known.signature.verdict
        if surer:
            known.signature = found.signature
            known.since_s = found.since_s
        as_sure = found.signature.verdict == known.signature.verdict
        if surer or (as_sure and found.kind is FaultKind.ZERO):
            known.kind = found.kind
            known.stuck = found.stuck

    def review(self, now_s: float, agrees: bool) -> None:
        """A faulty sensor is taken back once it has agreed for long enough."""
        fault = self.fault
        assert fault is not None
        fault.agreed_since_s = min(fault.agreed_since_s, now_s) if agrees else math.inf
        if now_s - fault.agreed_since_s > tuning.RECOVERY_S - tuning.BLOCK_S / 2:
            self._sound_since_s = fault.agreed_since_s
            self.fault = None
