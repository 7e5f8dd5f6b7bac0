"""The time that caution costs on dry roads, and the departures that it saves on slippery ones."""

import itertools
import math
from typing import Any

import numpy as np

from benchmarks.tracking import roads
from benchmarks.tracking.compare import OURS, PEERS, tracker
from benchmarks.tracking.drive import QUICK, Course, Figures, drive

_LAP_M = (roads.two_laps().finish_m - 20) / 2
DEPARTED_M = 1.5  # from the path
# A peer cannot feel the grip, so it keeps to our caution all through a bend that is new to it.
UNSEEN_G, CAUTIOUS = 0.2, ", at 0.2 g in unseen bends"
DRY = {
    "country road": Course(roads.country, QUICK, QUICK),
    "first lap": Course(roads.one_lap, QUICK, QUICK),
    "second lap": Course(roads.two_laps, QUICK, QUICK, timed_from_m=_LAP_M),
}
SLIPPERY = {
    "snow from the straight": [
        Course(roads.country, QUICK, QUICK, slippery_m=(from_m, 900.0))
        for from_m in (100.0, 200.0, 450.0, 600.0)
    ],
    "slick from the straight": [
        Course(roads.country, QUICK, QUICK, slippery_m=(from_m, 900.0), peak_only=True)
        for from_m in (100.0, 450.0)
    ],
    "snow in mid-bend": [
        Course(roads.country, QUICK, QUICK, slippery_m=(from_m, 900.0))
        for from_m in (300.0, 350.0, 700.0, 750.0)
    ],
    # The first half of the lap has its chicane from 220 m, and its hairpin from 480 m.
    "snow on half of the second lap": [
        Course(roads.two_laps, QUICK, QUICK, slippery_m=(_LAP_M + from_m, 1.5 * _LAP_M + from_m))
        for from_m in np.arange(20.0, _LAP_M / 2, 50.0).tolist()
    ],
}


def _driven(job: tuple[Course, str]) -> Figures:
    course, name = job
    if name.endswith(CAUTIOUS):
        unseen_m = _LAP_M if course.road is roads.two_laps else math.inf
        held = course.road().held_to(UNSEEN_G, unseen_m)
        course, name = course._replace(road=lambda: held), name.removesuffix(CAUTIOUS)
    return drive(course, tracker(name, course.told), seed=0)


def compare_grip(mapper: Any = map) -> dict[str, Any]:
    """For each tracker, the share of time lost. A departure is given by where the snow began."""
    names = [*OURS, *PEERS, *(name + CAUTIOUS for name in PEERS)]
    courses = [*DRY.values(), *itertools.chain(*SLIPPERY.values())]
    jobs = list(itertools.product(courses, names))
    results = dict(zip(jobs, mapper(_driven, jobs), strict=True))
    table: dict[str, Any] = {name: {} for name in names}
    for name, (title, course) in itertools.product(names, DRY.items()):
        road = course.road()
        asked_s = roads.at(road.time_s, road.finish_m) - roads.at(road.time_s, course.timed_from_m)
        table[name][f"time lost, {title}"] = results[course, name].time_s / asked_s - 1
    for name, (title, group) in itertools.product(names, SLIPPERY.items()):
        departed = [c for c in group if results[c, name].path_error_m > DEPARTED_M]
        starts_m = [math.floor(course.slippery_m[0] % _LAP_M) for course in departed]
        table[name][f"departures of {len(group)}, {title}"] = starts_m
    return table
