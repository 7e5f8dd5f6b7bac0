"""Calibrates many made-up cars, and prints how well their errors come back.

python test/calibration/survey.py [FIRST_SEED END_SEED]
"""

import sys
from collections import defaultdict

import numpy as np
from made_up_cars import log_of, random_car

from fasnmpc_ros import Settings
from fasnmpc_ros.calibration.calibrate import calibrate
from fasnmpc_ros.calibration.excerpts import Excerpts

IMU_DELAY = "sensors.imu_delay_s"


def errors(car):
    """For each parameter: its row of the table, and its error and deviation if it was written."""
    excerpts = Excerpts()
    excerpts.add(log_of(car))
    result = calibrate(excerpts.finish(), Settings().updated(car.given))
    # Without a pose, only the differences between the delays have a meaning.
    shift_s = 0.0 if car.pose else result.values().get(IMU_DELAY, 0.0) - car.truth[IMU_DELAY]
    for found in result.findings:
        name, truth = found.name, car.truth.get(found.name)
        absent = (name == IMU_DELAY and not car.pose) or ("actuators" in name and not car.commands)
        if absent or "_std" in name:
            continue
        if isinstance(truth, str | tuple):
            yield "units, mounting, signs: wrong", found.determined and (found.value != truth, 0.0)
            continue
        truth += shift_s * (("delay" in name) - ("dead_time" in name))
        is_share = "ratio" in name or "radius" in name
        factor, unit = (100 / abs(truth), "%") if is_share else (1000, "thousandths")
        kind = " (wheels, no pose)" if is_share and car.wheels and not car.pose else ""
        error = found.determined and (factor * abs(found.value - truth), factor * found.std)
        yield f"{name}{kind}, {unit}", error


def main(first=200, end=300):
    rows = defaultdict(list)
    for seed in range(first, end):
        for name, error in errors(random_car(seed)):
            rows[name].append(error)
    for name, cases in sorted(rows.items()):
        error, std = np.reshape([case for case in cases if case], (-1, 2)).T
        if len(error):
            print(
                f"{name}: written {len(error)} of {len(cases)}, median {np.median(error):.1f}, "
                f"95 % {np.percentile(error, 95):.1f}, worst {error.max():.1f}, "
                f"within the band {np.mean(error <= 2 * std):.0%}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
