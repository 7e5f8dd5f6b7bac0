"""./run bench"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import accuracy, speed
from benchmarks.acados_peers import output_to_stderr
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


def show(values: dict[str, Any], indent: str = "", seconds: bool = False) -> None:
    for name, value in values.items():
        timed = seconds or name.endswith("_s") or "_s_by_" in name
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ", timed)
        else:
            print(f"{indent + name:48}", f"{1e3 * value:9.3f} ms" if timed else f"{value:9.4g}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./run bench", description="Our speed against peers, on one thread."
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--accuracy", metavar="RECORDING", nargs="*", type=Path,
        help="measure accuracy instead, also on folders with bag/, vehicle.yaml and truth.csv",
    )  # fmt: skip
    options = parser.parse_args()
    with output_to_stderr():
        result = measure_speed() if options.accuracy is None else measure_accuracy(options.accuracy)
    if options.json:
        print(json.dumps(result, indent=2))
    else:
        show(result)


if __name__ == "__main__":
    main()
