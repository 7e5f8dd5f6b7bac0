"""Each sensor, failing in each way, in each set of sensors and each kind of driving."""

import cmath
import csv
import math
import re
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.faults.failures import PARTS, SENSOR_SETS, Equipment, Saboteur, failures_of
from benchmarks.trips.draw import CARS
from fasnmpc_ros import Mode, Settings, Trajectory, scenario
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, YAW, Array, X, Y
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import Track

SITUATIONS = "straight", "gentle bend", "braking", "hard manoeuvre"
SOUND = "none"  # in place of a sensor: nothing fails

_CALM_S = 3.0  # before the situation begins
_WATCHED_S = 7.0
_LANE_WHEELBASES, _LEAST_LANE_M = 0.3, 0.25  # 0.84 m for a car
_RUNAWAY_SHARE = 1.3  # of the speed that was asked for
_RECORD = Path(__file__).with_name("matrix_1.1.0.csv")  # of this benchmark, on seeds 0 to 4
_SCATTER_SHARE = 0.5
_NAMES = re.compile(r"\b(pose|speed|gyro|accelerometer|steering|yaw rate)\b")


class Cell(NamedTuple):
    sensor_set: str
    sensor: str
    failure: str
    situation: str


class Outcome(NamedTuple):
    named_after_s: float  # infinite if the faulty sensor never was
    wrongly_named: tuple[str, ...]
    error_lanes: float  # the largest path error, per margin of the lane
    speed_share: float  # the highest speed, per the one asked for
    stops: bool
    reason: str  # in the end

    @property
    def in_lane(self) -> bool:
        return self.error_lanes < 1

    @property
    def runs_away(self) -> bool:
        return self.speed_share > _RUNAWAY_SHARE

    @property
    def safe(self) -> bool:
        """It ends in its lane, or in a stop that names the sensor."""
        named_stop = self.stops and self.named_after_s < math.inf
        return (self.in_lane or named_stop) and not self.runs_away


def cells() -> list[Cell]:
    return [
        Cell(name, sensor, failure, situation)
        for name, sensor_set in SENSOR_SETS.items()
        for sensor in (SOUND, *sensor_set.sensors)
        for failure in (failures_of(sensor) if sensor != SOUND else ("",))
        for situation in SITUATIONS
    ]


def drive(cell: Cell, seed: int, watch: Callable[[ClosedLoop], object] | None = None) -> Outcome:
    """The seed draws the car, its speed, the road, and the place and size of the fault."""
    rng = np.random.default_rng([seed, zlib.crc32(repr(tuple(cell)).encode())])
    settings = _draw_car(cell, rng)
    vehicle, speed_mps = settings.vehicle, settings.sim.speed_mps
    line, speeds_mps = _draw_road(cell.situation, speed_mps, rng)
    trajectory = Trajectory.from_points(0.0, line.real, line.imag, speeds_mps)
    loop = ClosedLoop(settings, track=Track(trajectory, ((0.0, "dry"),)))
    equipment = Equipment(cell.sensor_set, vehicle)
    saboteur = Saboteur(cell.sensor, cell.failure, vehicle, speed_mps, rng)
    saboteur.from_s = _CALM_S + rng.uniform(0.5, 2.5)
    loop.tamper = lambda samples: saboteur(equipment(samples))

    world, estimator = loop.world, loop.estimator
    assert estimator is not None
    named_s: dict[str, float] = {}
    error_m = top_mps = 0.0
    while world.time_s < saboteur.from_s + _WATCHED_S:
        loop.cycle()
        for sensor in _named(estimator.state().sensor_faults):
            named_s.setdefault(sensor, world.time_s - saboteur.from_s)
        true = world.plant.state
        point = complex(true[X], true[Y]) - cmath.rect(vehicle.base_link_to_cog_m, true[YAW])
        error_m = max(error_m, _distance_m(point, line))
        top_mps = max(top_mps, true.item(VX))
        if watch:
            watch(loop)
    faulty = PARTS.get(cell.sensor, (cell.sensor,))
    # Release 1.1.0 calls an IMU's gyro the yaw rate, if the car has no steering sensor.
    faulty += ("yaw rate",) * ("gyro" in faulty)
    rightly = {name: at_s for name, at_s in named_s.items() if name in faulty and at_s >= 0}
    return Outcome(
        min(rightly.values(), default=math.inf),
        tuple(sorted(named_s.keys() - rightly.keys())),
        error_m / max(_LANE_WHEELBASES * vehicle.wheelbase_m, _LEAST_LANE_M),
        top_mps / speed_mps,
        loop.controller.mode is Mode.STOPPING,
        loop.controller.reason,
    )


def measure_matrix(seeds: range, mapper: Any = map) -> dict[str, Any]:
    """Counts for each set of sensors and each cell, and the cells that were better in 1.1.0."""
    runs = [(cell, seed) for cell in cells() for seed in seeds]
    return summary([cell for cell, _ in runs], list(mapper(_driven, runs)))


def summary(driven: list[Cell], outcomes: list[Outcome]) -> dict[str, Any]:
    by_cell: dict[Cell, list[Outcome]] = {}
    for cell, outcome in zip(driven, outcomes, strict=True):
        by_cell.setdefault(cell, []).append(outcome)
    counts = {", ".join(filter(None, cell)): _counts(runs) for cell, runs in by_cell.items()}
    figures: dict[str, Any] = {"cells": counts}
    for name in SENSOR_SETS:
        figures[name] = _counts(o for c in by_cell if c.sensor_set == name for o in by_cell[c])
    with open(_RECORD) as table:
        recorded = {row.pop("cell"): row for row in csv.DictReader(table)}
    figures["worse_than_1.1.0"] = [
        f"{name} ({', '.join(ways)});"
        for name in counts
        if (ways := _worse(counts[name], recorded[name]))
    ]
    return figures


def _worse(now: dict[str, float], before: dict[str, str]) -> list[str]:
    """In five runs, one or two outcomes may differ by chance."""

    def gain(key: str) -> float:
        return now[key] / now["runs"] - float(before[key]) / float(before["runs"])

    ways = [key for key in ("safe", "in_lane", "named") if gain(key) < -_SCATTER_SHARE]
    ways += [key for key in ("runs_away", "wrongly_named") if gain(key) > _SCATTER_SHARE]
    before_s = float(before["median_named_after_s"])
    was_named = float(before["named"]) > float(before["runs"]) / 2
    return ways + ["slower"] * (was_named and now["median_named_after_s"] > 1.5 * before_s + 1)


def _driven(run: tuple[Cell, int]) -> Outcome:
    return drive(*run)


def _counts(outcomes: Iterable[Outcome]) -> dict[str, float]:
    runs = list(outcomes)
    named_s = [run.named_after_s for run in runs if run.named_after_s < math.inf]
    return {
        "runs": len(runs),
        "safe": sum(run.safe for run in runs),
        "in_lane": sum(run.in_lane for run in runs),
        "stops": sum(run.stops for run in runs),
        "runs_away": sum(run.runs_away for run in runs),
        "wrongly_named": sum(bool(run.wrongly_named) for run in runs),
        "named": len(named_s),
        "median_named_after_s": round(float(np.median(named_s)), 2) if named_s else 0.0,
    }


def _named(faults: str) -> list[str]:
    """The subject of each fault, read from the text so that any release can be measured."""
    return [found[1] for text in faults.split("; ") if (found := _NAMES.search(text))]


def _draw_car(cell: Cell, rng: np.random.Generator) -> Settings:
    car = str(rng.choice(list(CARS), p=(0.5, 0.2, 0.3)))
    vehicle = Settings().updated(CARS[car]).vehicle
    size = math.sqrt(vehicle.wheelbase_m / 2.8)
    drive_kind = str(rng.choice(("acceleration", "speed")))
    values = {
        **CARS[car],
        **SENSOR_SETS[cell.sensor_set].values,
        "vehicle.base_link_to_cog_m": vehicle.cog_to_rear_m,
        "actuators.dead_time_s": 0.1 * size,
        "actuators.steering_lag_s": 0.1 * size,
        "actuators.drive": drive_kind,
        "actuators.drive_dead_time_s": 0.1 * size,
        "actuators.drive_lag_s": size * (0.2 if drive_kind == "acceleration" else 0.4),
        "reference.grip_aware_speed": False,
        "sim.speed_mps": size * rng.uniform(8.0, 22.0),
        "sim.seed": int(rng.integers(1000, 1_000_000)),
        "sim.conditions": "road",
        "sim.track": "custom",
    }
    return scenario("tire-snmpc", values)


def _draw_road(situation: str, speed_mps: float, rng: np.random.Generator) -> tuple[Any, Array]:
    """Points and speeds, laid out by the time at which the car passes them."""
    step_s = 0.05
    times_s = np.arange(-_CALM_S, 40.0, step_s)
    since_s = np.maximum(times_s, 0.0)
    speeds_mps = np.full_like(times_s, speed_mps)
    lateral_mps2 = np.zeros_like(times_s)
    side = rng.choice((-1.0, 1.0))
    if situation == "gentle bend":
        # The bend reverses, so that a signal which stands still has to show itself.
        shape = np.interp(since_s, (0, 1, 4, 6), (0, 1, 1, -1))
        lateral_mps2 = side * rng.uniform(0.08, 0.18) * GRAVITY_MPS2 * shape
    elif situation == "braking":
        speeds_mps = speed_mps * np.interp(since_s, (0, rng.uniform(3.5, 5.0)), (1, 0.3))
    elif situation == "hard manoeuvre":
        shape = np.sin(math.tau * since_s / rng.uniform(4.0, 5.0))
        lateral_mps2 = side * rng.uniform(0.35, 0.45) * GRAVITY_MPS2 * shape
    headings_rad = np.cumsum(step_s * lateral_mps2 / speeds_mps)
    line = np.cumsum(step_s * speeds_mps * np.exp(1j * headings_rad))
    return line - line[0], speeds_mps


def _distance_m(point: complex, line: np.ndarray) -> float:
    starts, spans = line[:-1], np.diff(line)
    shares = np.clip(((point - starts) / spans).real, 0, 1)
    return float(np.abs(starts + shares * spans - point).min())
