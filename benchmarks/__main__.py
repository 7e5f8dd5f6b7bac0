"""./run bench"""

import argparse
import functools
import json
import multiprocessing
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import accuracy, speed
from benchmarks.acados_peers import output_to_stderr
from benchmarks.delays import measure_delays
from benchmarks.faults.hard_driving import measure_faults
from benchmarks.faults.matrix import measure_matrix
from benchmarks.honesty import measure_honesty, measure_sharpness
from benchmarks.tracking.compare import compare
from benchmarks.tracking.grip import compare_grip
from benchmarks.trips.compare import FIRST_TRIP, measure_trips
from fasnmpc_ros.settings.estimator import ESTIMATORS


def measure_speed() -> dict[str, Any]:
    inputs = speed.record("friction-snmpc")
    return {
        **speed.against_peers(inputs),
        **speed.scaling(inputs),
        "sim_real_time_factor": speed.real_time_factor(),
    }


def measure_accuracy(recordings: list[Path]) -> dict[str, Any]:
    errors = np.median([accuracy.curve_errors(seed) for seed in range(20)], axis=0).tolist()
    return {
        "median_curve_error_after_1s": dict(zip(("snow", "asphalt"), errors, strict=True)),
        "cost_by_handling_of_150ms_delay": accuracy.delay_costs(0.15),
        "sideslip_rmse_deg": {
            folder.name: {name: accuracy.sideslip_rmse_deg(folder, name)[0] for name in ESTIMATORS}
            for folder in recordings
        },
    }


def measure_driving(options: argparse.Namespace) -> dict[str, Any]:
    """These take minutes and time nothing, so they use every core."""
    with multiprocessing.get_context("spawn").Pool() as pool:
        mapper = functools.partial(pool.map, chunksize=1)
        if options.tracking:
            return {**compare(range(3), mapper), "caution and its reward": compare_grip(mapper)}
        if options.honesty:
            seeds = range(options.honesty)
            return measure_honesty(seeds, mapper) | {"score": measure_sharpness(seeds, mapper)}
        if options.faults:
            return measure_faults(options.faults, mapper)
        if options.fault_matrix:
            return measure_matrix(range(options.fault_matrix), mapper)
        if options.trips:
            return measure_trips(range(FIRST_TRIP, FIRST_TRIP + options.trips), mapper)
        return measure_delays(range(options.delays), mapper)


def show(values: dict[str, Any], indent: str = "", milliseconds: bool = False) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ", milliseconds)
        elif isinstance(value, list):
            print(f"{indent + name:48}", *value or ["none"])
        elif milliseconds and (name.endswith("_s") or indent):
            print(f"{indent + name:48} {1e3 * value:9.3f} ms")
        else:
            print(f"{indent + name:48} {value:9.4g}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./run bench", description="Our speed against peers, on one thread; or one of these."
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--accuracy", metavar="RECORDING", nargs="*", type=Path,
        help="the estimator's accuracy, also on folders with bag/, vehicle.yaml and truth.csv",
    )  # fmt: skip
    choice.add_argument(
        "--tracking", action="store_true",
        help="beside re-implementations of pure pursuit, Stanley and a linear MPC",
    )  # fmt: skip
    choice.add_argument(
        "--trips", metavar="N", nargs="?", type=int, const=500,
        help="random roads, cars, planners and troubles, beside pure pursuit (500)",
    )  # fmt: skip
    choice.add_argument(
        "--faults", metavar="N", nargs="?", type=int, const=10,
        help="places in brisk lane changes at which each sensor fails (10)",
    )  # fmt: skip
    choice.add_argument(
        "--fault-matrix", metavar="N", nargs="?", type=int, const=5,
        help="draws of each sensor failing in each way, in each set of sensors (5)",
    )  # fmt: skip
    choice.add_argument(
        "--delays", metavar="N", nargs="?", type=int, const=30,
        help="random cars for each error in the configured delays (30)",
    )  # fmt: skip
    choice.add_argument(
        "--honesty", metavar="N", nargs="?", type=int, const=120,
        help="whether the friction band is true and sharp, on random cars and sensor errors (120)",
    )  # fmt: skip
    options = parser.parse_args()
    timed = False
    with output_to_stderr():
        driving = options.trips, options.faults, options.fault_matrix, options.delays
        if any((*driving, options.tracking, options.honesty)):
            result = measure_driving(options)
        elif options.accuracy is not None:
            result = measure_accuracy(options.accuracy)
        else:
            result, timed = measure_speed(), True
    if options.json:
        print(json.dumps(result, indent=2, default=np.generic.item))
    else:
        show(result, milliseconds=timed)


if __name__ == "__main__":
    main()
