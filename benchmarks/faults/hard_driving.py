"""How far a sensor that fails in the middle of brisk lane changes takes the car off its path."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros import ImuSample, PoseSample, SteeringSample
from fasnmpc_ros.model.signals import Sample, X
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import scenario
from fasnmpc_ros.simulation.tracks import benchmark_track

SPEEDS_MPS = {"dry": 30.0, "snow": 19.0}  # for 0.52 g and 0.21 g
_FIRST_M, _LANE_CHANGES_M = 195.0, 140.0  # the second double lane change
_WATCHED_S = 8.0
_LANE_M = 0.85
_NOTHING = 0.0, 0.0, 0.0


def _frozen(sample: Any, good: Any) -> Any:
    return good._replace(stamp_s=sample.stamp_s)


# The kind of sample, and what replaces it, given the last good one.
FAULTS: dict[str, tuple[type, Callable[[Any, Any], Sample]]] = {
    "gyro is frozen": (ImuSample, lambda sample, good: sample._replace(gyro=good.gyro)),
    "gyro reads zero": (ImuSample, lambda sample, _: sample._replace(gyro=_NOTHING)),
    "accelerometer is frozen": (ImuSample, lambda sample, good: sample._replace(accel=good.accel)),
    "accelerometer reads zero": (ImuSample, lambda sample, _: sample._replace(accel=_NOTHING)),
    "whole IMU is frozen": (ImuSample, _frozen),
    "steering is frozen": (SteeringSample, _frozen),
    "steering reads zero": (SteeringSample, lambda sample, _: sample._replace(angle=0.0)),
    "pose is frozen": (PoseSample, _frozen),
}


class Case(NamedTuple):
    fault: str
    surface: str
    from_m: float
    seed: int


class Outcome(NamedTuple):
    error_m: float  # the largest
    named_after_s: float
    faults: str  # as named in the end


def drive(case: Case) -> Outcome:
    values = {
        "sim.conditions": "road",
        "sim.seed": case.seed,
        "sim.speed_mps": SPEEDS_MPS[case.surface],
        "reference.tracking": "arc_length",
        "reference.grip_aware_speed": True,
    }
    settings = scenario("tire-snmpc", values)
    track = replace(benchmark_track(settings), surfaces=((0.0, case.surface),), benchmark=False)
    loop = ClosedLoop(settings, track=track)
    world, estimator = loop.world, loop.estimator
    assert estimator is not None
    while world.plant.state[X] < case.from_m:
        loop.cycle()
    loop.tamper = _saboteur(case.fault)
    failed_s, named_after_s = world.time_s, np.inf
    while world.time_s < failed_s + _WATCHED_S and not world.scorer.finished:
        loop.cycle()
        if estimator.state().sensor_faults:
            named_after_s = min(named_after_s, world.time_s - failed_s)
    error_m = world.scorer.result().max_error_m
    return Outcome(error_m, named_after_s, estimator.state().sensor_faults)


def measure_faults(count: int, mapper: Any = map) -> dict[str, dict[str, float]]:
    """Each fault begins at `count` places, evenly spread over a double lane change."""
    places_m = np.linspace(_FIRST_M, _FIRST_M + _LANE_CHANGES_M, count, endpoint=False).tolist()
    figures = {}
    for fault in FAULTS:
        for surface in SPEEDS_MPS:
            cases = [Case(fault, surface, from_m, seed) for seed, from_m in enumerate(places_m)]
            errors_m, named_s, _ = zip(*mapper(drive, cases), strict=True)
            figures[f"{fault}, {surface}"] = {
                "in_lane": sum(error_m < _LANE_M for error_m in errors_m),
                "largest_error_m": max(errors_m),
                "median_named_after_s": float(np.median(named_s)),
                "never_named": int(np.isinf(named_s).sum()),
            }
    return figures


def _saboteur(fault: str) -> Callable[[list[Sample]], list[Sample]]:
    kind, change = FAULTS[fault]
    good: list[Sample] = []

    def tamper(samples: list[Sample]) -> list[Sample]:
        if not good:
            good.extend(sample for sample in samples if isinstance(sample, kind))
        return [change(s, good[0]) if isinstance(s, kind) else s for s in samples]

    return tamper
