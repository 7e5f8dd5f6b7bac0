"""The brake balance, from how much the wheels of each axle slip.

An axle's slip is its force per load, times a compliance that is taken to be the same for both.
The two wheel speeds show the difference of the slips precisely, and the pose shows their mean.
"""

import numpy as np

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.findings import Finding, rounded
from fasnmpc_ros.calibration.fitting import Scatter, Values, fit
from fasnmpc_ros.calibration.motion import Motion, Raw, axle_speeds, coarse_width_s, rolling_mps
from fasnmpc_ros.calibration.series import (
    above,
    duration_s,
    later,
    rows_with,
    shiftable,
    smooth,
)
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

_NAME = "vehicle.front_brake_share"
_USUAL_HEIGHT_PER_WHEELBASE = 0.2  # physical: of cars
_MOST_LATERAL_MPS2 = 1.5  # physical: cornering would soften the tires
_BRAKING_G = 0.12  # physical: more than drag and the engine give
_LEAST_BRAKING_S = 2.0
_LEAST_STD = 0.03  # physical: for tires that differ by a tenth between the axles
_GOOD_STD = 0.05
_LEAST_COMPLIANCE_SIGMAS = 4.0  # statistical: else the wheels' slip is not seen at all
_RECORD = "Record the wheel speeds of both axles and a pose, and brake at 0.25 g on a straight."


def brake_finding(raw: Raw, motion: Motion, given: Settings, settings: Settings) -> Finding:
    """`motion` is read with the calibrated `settings`."""
    before = given.vehicle.front_brake_share
    share = _front_share(raw, motion, settings)
    if share is None:
        return Finding(_NAME, before, advice=_RECORD)
    value = rounded(min(max(share.value, 0.0), 1.0))
    if share.std > _GOOD_STD or abs(share.value - value) > share.std:
        return Finding(_NAME, before, value, share.std, advice=_RECORD)
    remark = "From the wheels' slip, if both axles have like tires."
    return Finding(_NAME, before, value, share.std, True, remark=remark)


def _front_share(raw: Raw, motion: Motion, settings: Settings) -> Estimate | None:
    if raw.pose is None:
        return None
    width_s, vehicle, sensors = coarse_width_s(settings), settings.vehicle, settings.sensors
    everywhere = np.arange(len(motion.speed))
    front, rear = (smooth(v, width_s) for v in axle_speeds(raw, motion.yaw_rate, settings))
    # All is brought to the stamps of the wheels.
    force_g, lateral = (
        later(smooth(signal, width_s), everywhere, sensors.imu_delay_s - sensors.speed_delay_s)
        for signal in (motion.accel_x / GRAVITY_MPS2, motion.speed * motion.yaw_rate)
    )
    true = above(smooth(raw.pose.speed_mps, width_s), 2 * rolling_mps(settings))
    straight = above(-np.abs(lateral), -_MOST_LATERAL_MPS2)
    rows = rows_with(width_s, front, rear, force_g, straight, shiftable(true))
    if len(rows) < 2 or duration_s(rows) * np.mean(force_g[rows] < -_BRAKING_G) < _LEAST_BRAKING_S:
        return None
    front, rear, force_g = front[rows], rear[rows], force_g[rows]
    height = vehicle.cog_height_m / vehicle.wheelbase_m or _USUAL_HEIGHT_PER_WHEELBASE
    front_load = (vehicle.cog_to_rear_m / vehicle.wheelbase_m - height * force_g).clip(0.05, 0.95)

    def equations(p: Values) -> list[Array]:
        pushing_g = force_g + p["drag_g"]
        braking_g = np.minimum(pushing_g + p["engine_g"], 0.0)
        front_g = p["braking"] * braking_g + p["driving"] * (pushing_g - braking_g)
        front_slip = p["compliance"] * front_g / front_load
        rear_slip = p["compliance"] * (pushing_g - front_g) / (1 - front_load)
        by_pose = (front + rear) / 2 / later(true, rows, -p["delay_s"])
        return [
            front / rear - 1 - p["unequal"] - (front_slip - rear_slip),
            by_pose - 1 - p["scale"] - (front_slip + rear_slip) / 2,
        ]

    priors = {
        "braking": Estimate(0.65, 0.5),  # the front's share
        "driving": Estimate(0.5, 0.7),
        "engine_g": Estimate(0.03, 0.03),  # the braking that comes through the driven axle
        "compliance": Estimate(0.05, 0.05),  # slip per force per load
        "drag_g": Estimate(0.01, 0.02),  # with the accelerometer's bias
        "unequal": Estimate(0.0, 0.05),  # the front's radius beside the rear's
        "scale": Estimate(0.0, 0.05),
        "delay_s": Estimate(sensors.speed_delay_s, 0.05),
    }
    scatter = Scatter(1e-4, (np.abs(force_g), 1 / rear))
    found = fit(equations, priors, rows, [scatter, scatter]).estimates
    if found["compliance"].value < _LEAST_COMPLIANCE_SIGMAS * found["compliance"].std:
        return None
    return found["braking"].widened(_LEAST_STD)
