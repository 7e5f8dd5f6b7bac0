"""The comparison, and the search that gave the peers their gains: run this module for that."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.tracking import roads
from benchmarks.tracking.drive import QUICK, SLOW, Course, Ours, drive
from benchmarks.tracking.linear_mpc import LinearMpc
from benchmarks.tracking.peers import PurePursuit, Stanley
from fasnmpc_ros.model.actuators import Delays

COURSES = {
    "straight": Course(roads.straight, QUICK, QUICK),
    "lane change": Course(roads.lane_change, QUICK, QUICK),
    "lane change, slow steering": Course(roads.lane_change, SLOW, SLOW),
    "lane change, slow steering, told quick": Course(roads.lane_change, SLOW, QUICK),
    "lap at 0.6 g": Course(roads.lap, QUICK, QUICK),
    "town, 5 % downhill": Course(roads.town, SLOW, SLOW, grade=-0.05),
}
OURS: dict[str, dict[str, Any]] = {
    "ours": {},
    "ours, without memory": {"reference.memory_s": 0.0},
    "ours, not grip-aware": {"reference.grip_aware_speed": False},
}
PEERS: dict[str, Any] = {"pure pursuit": PurePursuit, "Stanley": Stanley, "linear MPC": LinearMpc}
_FIRST_GUESS = {"pure pursuit": (0.6,), "Stanley": (0.7, 1.2, 0.1), "linear MPC": (0.3, 1.0)}
_SEARCH_FACTORS = 2.0, 1.3
# A radian per second of steering activity counts as much as this many metres of error.
_ACTIVITY_M_PER_RADPS = 0.5
GAINS: dict[tuple[str, Delays], tuple[float, ...]] = {
    ("pure pursuit", QUICK): (0.3,),
    ("pure pursuit", SLOW): (1.2,),
    ("Stanley", QUICK): (0.7, 1.2, 0.025),
    ("Stanley", SLOW): (0.35, 1.2, 0.1),
    ("linear MPC", QUICK): (0.3, 0.5),
    ("linear MPC", SLOW): (0.3, 0.5),
}


def tracker(name: str, told: Delays) -> Callable[..., Any]:
    if name in PEERS:
        return functools.partial(PEERS[name], gains=GAINS[name, told])
    return functools.partial(Ours, values=OURS[name])


def _figures(job: tuple[str, str, int]) -> tuple[float, ...]:
    course, name, seed = job
    return drive(COURSES[course], tracker(name, COURSES[course].told), seed)


def compare(seeds: range, mapper: Any = map) -> dict[str, Any]:
    """The mean of each figure over the seeds, by course and tracker."""
    names = "ours", "ours, not grip-aware", *PEERS
    results = iter(mapper(_figures, list(itertools.product(COURSES, names, seeds))))
    table: dict[str, Any] = {course: {} for course in COURSES}
    for course, name in itertools.product(COURSES, names):
        runs = [next(results) for _ in seeds]
        means = zip(runs[0]._fields, np.mean(runs, axis=0).tolist(), strict=True)
        table[course][name] = {key: value for key, value in means if not math.isnan(value)}
    return table


def tuned(name: str, steering: Delays) -> tuple[float, tuple[float, ...]]:
    """The least badness on the tuning road, and its gains."""

    @functools.cache
    def badness(gains: tuple[float, ...]) -> float:
        make = functools.partial(PEERS[name], gains=gains)
        figures = drive(Course(roads.tuning_road, steering, steering), make, seed=1000)
        return figures.path_error_m + _ACTIVITY_M_PER_RADPS * figures.steering_radps

    best: tuple[float, ...] = _FIRST_GUESS[name]
    for factor in _SEARCH_FACTORS:
        before = None
        while best != before:
            before = best
            for k, change in itertools.product(range(len(best)), (factor, 1 / factor)):
                trial = (*best[:k], float(f"{best[k] * change:.2g}"), *best[k + 1 :])
                best = trial if badness(trial) < 0.98 * badness(best) else best
    return badness(best), best


if __name__ == "__main__":
    for peer, delays in itertools.product(PEERS, (QUICK, SLOW)):
        print(peer, delays, tuned(peer, delays), flush=True)
