"""The sensors against each other, as the given parameters read them and as the calibrated do."""

from collections.abc import Callable

import numpy as np

from fasnmpc_ros.calibration.findings import Comparison
from fasnmpc_ros.calibration.lateral import SteeringFit
from fasnmpc_ros.calibration.motion import (
    Motion,
    Raw,
    aligned_motion,
    coarse_width_s,
    fine_width_s,
    rolling_mps,
)
from fasnmpc_ros.calibration.series import above, later, rate, rows_with, smooth
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings


def sensor_comparisons(
    raw: Raw, steering: SteeringFit | None, given: Settings, calibrated: Settings
) -> list[Comparison]:
    before, after = aligned_motion(raw, given), aligned_motion(raw, calibrated)
    moving = above(after.speed, rolling_mps(given))
    fine_s, coarse_s = fine_width_s(given), coarse_width_s(given)
    comparisons = []

    def add(
        title: str,
        unit: str,
        labels: tuple[str, str],
        width_s: float,
        pair: Callable[[Motion], tuple[Array, Array]],
    ) -> None:
        a, b, c, d = (smooth(signal, width_s) for signal in (*pair(before), *pair(after)))
        rows = rows_with(width_s, moving, a, b, c, d)
        if len(rows) > 10 and np.ptp(c[rows]) > 0:
            shown = (a[rows], b[rows]), (c[rows], d[rows])
            comparisons.append(Comparison(title, unit, labels, raw.grid.stamp_s[rows], *shown))

    if steering:
        comparisons.append(_steering(raw, steering, before, after, given, calibrated))
    labels = "measured", "speed x yaw rate"
    add("Lateral acceleration", "m/s2", labels, fine_s, lambda m: (m.accel_y, m.speed * m.yaw_rate))
    labels = "measured", "change of speed"
    add("Forward acceleration", "m/s2", labels, coarse_s, lambda m: (m.accel_x, rate(m.speed)))
    if pose := raw.pose:
        labels = "measured", "of the pose"
        add("Yaw rate", "rad/s", labels, coarse_s, lambda m: (m.yaw_rate, pose.yaw_rate_radps))
        add("Speed", "m/s", labels, coarse_s, lambda m: (m.speed, pose.speed_mps))
    return comparisons


def _steering(
    raw: Raw, fit: SteeringFit, before: Motion, after: Motion, given: Settings, calibrated: Settings
) -> Comparison:
    """The needed angle is at the IMU's stamps, so the steering is brought to those."""

    def pair(motion: Motion, settings: Settings) -> tuple[Array, Array]:
        steering = smooth(motion.steering, fine_width_s(given))
        return later(steering, fit.rows, -settings.sensors.imu_delay_s), fit.needed_rad

    labels, stamp_s = ("measured", "from the motion"), raw.grid.stamp_s[fit.rows]
    shown = pair(before, given), pair(after, calibrated)
    return Comparison("Road-wheel angle", "rad", labels, stamp_s, *shown)
