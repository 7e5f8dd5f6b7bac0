"""Whether the friction band holds the truth on random cars whose sensors have random errors."""

import argparse
import json
from typing import NamedTuple

import numpy as np

from benchmarks.random_cars import SURFACES, TICK_S, Drive, random_drives
from fasnmpc_ros import Estimator, FrictionStatus, Settings
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.estimator import ESTIMATORS

_EVERY = 10  # estimates


class Record(NamedTuple):
    """One row for each belief. Columns are front and rear."""

    valid: Array
    usable: Array
    usable_std: Array
    sideslip_error_rad: Array


def estimate(drive: Drive, estimator: Estimator) -> Record:
    true_rad, rows = drive.sideslip_rad, []
    for count, _ in enumerate(filter(estimator.add, drive.samples())):
        if count % _EVERY == 0:
            state, friction = estimator.state(), estimator.friction()
            error_rad = state.sideslip_rad - true_rad[round(state.stamp_s / TICK_S)]
            valid = friction.status is FrictionStatus.VALID
            rows.append((valid, friction.usable, friction.usable_std, error_rad))
    return Record(*map(np.array, zip(*rows, strict=True)))


def honesty(
    cars: int = 200, first_seed: int = 0, estimator: str = Settings().estimator.name
) -> dict[str, dict[str, float]]:
    """Figures for each surface. All but the last two are over the valid time."""
    drives = random_drives(range(first_seed, first_seed + cars))
    settings = [Settings().updated({**d.parameters, "estimator.name": estimator}) for d in drives]
    runs = [(d, estimate(d, Estimator(s))) for d, s in zip(drives, settings, strict=True)]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--estimator", choices=ESTIMATORS, default=Settings().estimator.name)
    options = parser.parse_args()
    print(json.dumps(honesty(options.cars, options.first_seed, options.estimator), indent=2))


if __name__ == "__main__":
    main()
