"""Whether the friction band is true and sharp, on random cars whose sensors have random errors."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from benchmarks.random_cars import SURFACES, TICK_S, TIRES, Drive, random_drives
from fasnmpc_ros import Estimator, FrictionStatus, Settings
from fasnmpc_ros.model.signals import Array

_EVERY = 10  # estimates
SHARES = 0.0, 0.4, 0.6, 0.8, np.inf  # of the grip that has been used: the edges of the classes
CONSTANT_BAND = 0.2, 1.15  # from snow to dry asphalt
_SURELY_USED = 0.85  # of what an accelerometer reads; body roll and bank may have added the rest


class Record(NamedTuple):
    """One row for each belief. Columns are front and rear."""

    valid: Array
    usable: Array
    usable_std: Array
    sideslip_error_rad: Array
    used: Array  # the most friction so far


def estimate(drive: Drive) -> Record:
    estimator = Estimator(Settings().updated(drive.parameters))
    true_rad, used, rows = drive.sideslip_rad, drive.used, []
    for count, _ in enumerate(filter(estimator.add, drive.samples())):
        if count % _EVERY == 0:
            state, friction = estimator.state(), estimator.friction()
            tick = round(state.stamp_s / TICK_S)
            error_rad = state.sideslip_rad - true_rad[tick]
            valid = friction.status is FrictionStatus.VALID
            rows.append((valid, friction.usable, friction.usable_std, error_rad, used[tick]))
    return Record(*map(np.array, zip(*rows, strict=True)))


def measure_honesty(seeds: range, mapper: Any = map) -> dict[str, dict[str, float]]:
    """Figures for each surface. All but the last two are over the valid time."""
    drives = random_drives(seeds)
    runs = list(zip(drives, mapper(estimate, drives), strict=True))
    by_surface = {name: [run for run in runs if run[0].surface == name] for name in SURFACES}
    return {name: _figures(chosen) for name, chosen in by_surface.items() if chosen}


def interval_score(lowest: Array | float, highest: Array | float, truth: Array) -> Array:
    """Of a 95 % band (Gneiting and Raftery, 2007): its width, plus 40 times its miss."""
    miss = np.maximum(lowest - truth, 0.0) + np.maximum(truth - highest, 0.0)
    return np.asarray(highest - lowest + 40 * miss)


def measure_sharpness(seeds: range, mapper: Any = map) -> dict[str, Any]:
    """The weaker axle's mean score, whatever the status, by tires, pose and share of grip used."""
    table = {}
    for tires in TIRES:
        drives = random_drives(seeds, tires=tires)
        runs = list(zip(drives, mapper(estimate, drives), strict=True))
        for has_pose, words in ((True, "with a pose"), (False, "without a pose")):
            if chosen := [_scores(*run) for run in runs if run[0].has_pose is has_pose]:
                table[f"{tires} tires, {words}"] = _by_share(np.hstack(chosen))
    return table


def _scores(drive: Drive, record: Record) -> Array:
    """Rows: the share of the grip used, our score, and those of the two trivial bands."""
    truth = np.full(len(record.used), drive.usable.min())
    lowest, highest = ((record.usable + side * record.usable_std).min(axis=1) for side in (-2, 2))
    return np.array((
        record.used / truth,
        interval_score(lowest, highest, truth),
        interval_score(*CONSTANT_BAND, truth),
        interval_score(_SURELY_USED * record.used, CONSTANT_BAND[1], truth),
    ))  # fmt: skip


def _by_share(scores: Array) -> dict[str, dict[str, float]]:
    table, names = {}, ("ours", "constant_band", "from_the_most_used")
    for low, high in itertools.pairwise(SHARES):
        if (within := (scores[0] >= low) & (scores[0] < high)).any():
            means = scores[1:, within].mean(axis=1).tolist()
            table[f"from {low:.0%} of the grip"] = dict(zip(names, means, strict=True))
    return table


def _figures(runs: list[tuple[Drive, Record]]) -> dict[str, float]:
    whole = Record(*map(np.concatenate, zip(*(record for _, record in runs), strict=True)))
    valid = whole.valid.astype(bool)
    truth = np.concatenate([np.broadcast_to(d.usable, r.usable.shape) for d, r in runs])[valid]
    error, band = whole.usable[valid] - truth, 2 * whole.usable_std[valid]
    return {
        "cars": len(runs),
        "within_band": float((np.abs(error) <= band).all(axis=1).mean()),
        "overrated": float((error > band).any(axis=1).mean()),
        "band_half_width": float(band.mean()),
        "median_error": float(np.median(np.abs(error))),
        "valid_share": float(valid.mean()),
        "sideslip_rmse_deg": float(np.degrees(np.sqrt(np.mean(whole.sideslip_error_rad**2)))),
    }
