"""Runs the estimator over a recording, writing its estimates as it goes."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TextIO, TypeVar

from fasnmpc_ros.calibration.excerpts import Excerpts
from fasnmpc_ros.calibration.hindsight.spool import Spool
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.estimation.sensors.advice import Advice
from fasnmpc_ros.logs.fault_times import FaultTimes
from fasnmpc_ros.logs.formats import open_log as open_log
from fasnmpc_ros.logs.health_record import HealthRecord
from fasnmpc_ros.logs.log import Log
from fasnmpc_ros.logs.prefetch import batches
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.health import SensorHealth
from fasnmpc_ros.model.signals import (
    VX,
    ImuSample,
    PoseSample,
    SpeedSample,
    State,
    SteeringSample,
    WheelSample,
    YawRateSample,
)
from fasnmpc_ros.settings.parameters import Settings

COLUMNS = (
    "t,sideslip,speed,lateral_speed,yaw_rate,steering,status,usable_front,usable_rear,"
    "usable_front_std,usable_rear_std,stiffness_front,stiffness_rear"
)
_FRICTION_EVERY = 10
_GIVE_UP_SAMPLES = 200_000
_MIN_IMU_RATE_HZ = 5.0
_INPUTS = {
    "imu": ImuSample, "steering": SteeringSample, "wheels": WheelSample, "velocity": SpeedSample,
    "pose": PoseSample,
}  # fmt: skip

T = TypeVar("T")


class Thinned(Generic[T]):
    """An evenly spaced selection of bounded size from a stream of any length."""

    def __init__(self, limit: int) -> None:
        self.items: list[T] = []
        self._limit, self._stride, self._count = limit, 1, 0

    def add(self, item: T) -> None:
        if self._count % self._stride == 0:
            self.items.append(item)
        self._count += 1
        if len(self.items) >= self._limit:
            self.items, self._stride = self.items[::2], 2 * self._stride


@dataclass
class Replay:
    """What a replay has seen. `trace` pairs a state with the friction belief at that moment."""

    estimator: Estimator
    sources: dict[str, str]
    trace: Thinned[tuple[State, Friction]] = field(default_factory=lambda: Thinned(3000))
    health: HealthRecord = field(default_factory=HealthRecord)
    health_trace: Thinned[SensorHealth] = field(default_factory=lambda: Thinned(1500))
    warnings: list[str] = field(default_factory=list)
    symptoms: list[str] = field(default_factory=list)  # warnings that a wrong unit would cause too
    rows: int = 0
    rates_hz: dict[str, float] = field(default_factory=dict)  # of each input, without its pauses
    ignored: list[str] = field(default_factory=list)  # columns or topics
    notes: list[str] = field(default_factory=list)  # on how the log was read
    excerpts: Excerpts = field(default_factory=Excerpts)  # of the raw signals, to calibrate with

    @property
    def has_advised(self) -> bool:
        """Whether the estimator has asked for another value of a parameter."""
        return any(isinstance(text, Advice) for text in self.warnings)

    def add_symptom(self, text: str) -> None:
        self.symptoms.append(text)
        self.warnings.append(text)


def replay(
    log: Log,
    settings: Settings,
    out: TextIO,
    progress: Callable[[float], object],
    spool: Spool | None = None,
) -> Replay:
    """Raises an InputError if the log yields no estimate. `spool` gets the raw signals."""
    estimator = Estimator(settings)
    result = Replay(estimator, log.sources, ignored=log.ignored, notes=log.notes)
    result.excerpts = Excerpts(spool.add if spool else None)
    belief, seen = "", 0
    problems: dict[str, str] = {}
    faults = FaultTimes()
    out.write(COLUMNS + "\n")
    for entries, share, warnings, rates_hz in batches(log):
        result.excerpts.add(entry for entry in entries if not isinstance(entry, YawRateSample))
        result.rates_hz = {name: rates_hz.get(kind, 0.0) for name, kind in _INPUTS.items()}
        for _ in filter(estimator.add, entries):
            state = estimator.state()
            if state.sensor_faults:
                faults.add(state)
            if result.rows % _FRICTION_EVERY == 0:
                friction = estimator.friction()
                result.trace.add((state, friction))
                result.health.add(health := estimator.health())
                result.health_trace.add(health)
                numbers = *friction.usable, *friction.usable_std, *friction.stiffness_per_rad
                belief = ",".join((friction.status.name.lower(), *(f"{n:.4f}" for n in numbers)))
            _, _, _, vx, vy, yaw_rate, steering = state.mean.tolist()
            out.write(
                f"{state.stamp_s:.6f},{state.sideslip_rad:.6f},{vx:.4f},{vy:.4f},{yaw_rate:.5f},"
                f"{steering:.5f},{belief}\n"
            )
            result.rows += 1
        # One of each kind: their figures change as the data come in.
        problems.update({re.sub(r"\d", "", text): text for text in estimator.problems()})
        result.symptoms = faults.timed()
        result.warnings = [*warnings, *faults.others(problems.values()), *result.symptoms]
        seen += len(entries)
        progress(share)
        if seen > _GIVE_UP_SAMPLES and not result.rows:
            break
    _judge(result, settings)
    return result


def _judge(result: Replay, settings: Settings) -> None:
    """Raise if the result is worthless, and add warnings if it is doubtful."""
    estimator, sensors = result.estimator, settings.sensors
    pacer, pace_hz = "an IMU", result.rates_hz["imu"]
    if sensors.imu_source == "odom":
        pacer, pace_hz = "a pose", result.rates_hz["pose"]
    for name, stream in estimator.quality.items():
        if stream.dropped.total() > max(0.05 * stream.samples, 1):
            reason = stream.dropped.most_common(1)[0][0]
            result.add_symptom(
                f"{stream.dropped.total()} {name} samples were dropped, mostly as {reason}"
            )
    if result.rows < 2 or pace_hz < _MIN_IMU_RATE_HZ:
        counts = ", ".join(f"{q.samples} {name}" for name, q in estimator.quality.items())
        raise InputError("\n".join((
            f"no estimate is possible from these samples: {counts}. It takes {pacer} at "
            f"{_MIN_IMU_RATE_HZ:g} Hz or more (here {pace_hz:.3g} Hz), a steering angle and a "
            "speed, with rising stamps in seconds (else --unit t=ms, us or ns).", *result.warnings,
        )))  # fmt: skip
    if estimator.resets:
        result.warnings.append(
            f"time jumped back {estimator.resets} times; each time the estimator started afresh"
        )
    if estimator.restarts:
        result.add_symptom(f"the filter was lost and restarted {estimator.restarts} times")
    fastest_mps = max((state.mean[VX] for state, _ in result.trace.items), default=-math.inf)
    if not sensors.complete:
        result.notes.append("with so few sensors, nothing is calibrated, and there is no hindsight")
    if fastest_mps < settings.estimator.min_speed_mps:
        result.add_symptom(
            "the car never reached estimator.min_speed_mps, so no friction was learned"
        )
