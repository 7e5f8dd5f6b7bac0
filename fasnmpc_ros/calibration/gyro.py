"""The gyro's delay, gain and bias: against the pose's heading, and at standstill."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.fitting import Scatter, Values, fit
from fasnmpc_ros.calibration.motion import Motion, Pose, coarse_width_s
from fasnmpc_ros.calibration.relation import relation
from fasnmpc_ros.calibration.series import duration_s, later, rows_with, shiftable, smooth
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_USUAL_GAIN, _USUAL_BIAS_RADPS = Estimate(1.0, 0.008), Estimate(0.0, 0.006)
_DRIFT_RADPS = 3e-4
_STANDING_MPS = 0.02
_LEAST_DELAY_STD_S = 0.002


class Gyro(NamedTuple):
    gain: Estimate
    bias_radps: Estimate
    delay_s: Estimate | None = None  # behind the pose


def find_gyro(motion: Motion, pose: Pose | None, settings: Settings) -> Gyro:
    width_s = coarse_width_s(settings)
    measured = smooth(motion.yaw_rate, width_s)
    found = pose and _against_pose(measured, smooth(pose.yaw_rate_radps, width_s), width_s)
    if found:
        return found
    standing = np.where(np.abs(smooth(motion.speed, width_s)) < _STANDING_MPS, 0.0, np.nan)
    rows = rows_with(width_s, measured, shiftable(standing))
    if duration_s(rows) < 1.0:
        return Gyro(_USUAL_GAIN, _USUAL_BIAS_RADPS)
    bias = Estimate(float(np.median(measured[rows])), float(np.std(measured[rows])))
    return Gyro(_USUAL_GAIN, bias.widened(_DRIFT_RADPS))


def _against_pose(measured: Array, true: Array, width_s: float) -> Gyro | None:
    first = relation(true, measured, width_s)
    if not first or not 0.6 < first.gain < 1.6:
        return None
    rows = rows_with(width_s, true, shiftable(measured))

    def equations(p: Values) -> list[Array]:
        return [(later(measured, rows, p["delay_s"]) - p["bias_radps"]) / p["gain"] - true[rows]]

    priors = {
        "gain": Estimate(first.gain, 0.1),
        "bias_radps": Estimate(0.0, 0.03),
        "delay_s": Estimate(first.delay_s, 0.3),
    }
    result = fit(equations, priors, rows, [Scatter(1e-4, (np.abs(true[rows]),))])
    found = result.estimates
    return Gyro(
        found["gain"].widened(result.unexplained(equations(result.values)[0], true[rows])),
        found["bias_radps"].widened(_DRIFT_RADPS),
        found["delay_s"].widened(_LEAST_DELAY_STD_S),
    )
