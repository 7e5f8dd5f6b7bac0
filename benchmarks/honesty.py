"""Whether the friction band holds the truth on random cars whose sensors have random errors."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.random_cars import SURFACES, TICK_S, Drive, random_drives
from fasnmpc_ros import Estimator, FrictionStatus, Settings
from fasnmpc_ros.model.signals import Array

_EVERY = 10  # estimates


class Record(NamedTuple):
    """One row for each belief. Columns are front and rear."""

    valid: Array
    usable: Array
    usable_std: Array
    sideslip_error_rad: Array


def estimate(drive: Drive) -> Record:
    estimator = Estimator(Settings().updated(drive.parameters))
    true_rad, rows = drive.sideslip_rad, []
    for count, _ in enumerate(filter(estimator.add, drive.samples())):
        if count % _EVERY == 0:
            state, friction = estimator.state(), estimator.friction()
            error_rad = state.sideslip_rad - true_rad[round(state.stamp_s / TICK_S)]
            valid = friction.status is FrictionStatus.VALID
            rows.append((valid, friction.usable, friction.usable_std, error_rad))
    return Record(*map(np.array, zip(*rows, strict=True)))


def measure_honesty(seeds: range, mapper: Any = map) -> dict[str, dict[str, float]]:
    """Figures for each surface. All but the last two are over the valid time."""
    drives = random_drives(seeds)
    runs = list(zip(drives, mapper(estimate, drives), strict=True))
    by_surface = {name: [run for run in runs if run[0].surface == name] for name in SURFACES}
    return {name: _figures(chosen) for name, chosen in by_surface.items() if chosen}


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
