"""Shares out the delays between the sensors, of which a log shows only the differences."""

import math

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.findings import BAND_SIGMAS, Finding, Limits, measured
from fasnmpc_ros.settings.parameters import Settings

DELAY_LIMITS = Limits(good_std=0.015, serious_error=0.05)
_ALIKE = 0.5
_WEAVE = "Weave quickly, about once a second, both at a low speed and at twice that or more."
_SURGE = "On a straight, speed up and brake every few seconds, both slow and fast."
_POSE = "The other delays are counted from the IMU. Record a pose, and weave, to find its own."


def delay_findings(
    steering: Estimate | None, speed: Estimate | None, imu: Estimate | None, given: Settings
) -> list[Finding]:
    """`steering` and `speed` lie behind the IMU, and `imu` behind the pose."""
    remark = "Behind the pose."
    if imu is None:
        imu = _late_imu(steering, speed, given)
        remark = "Assumed, because steering and speed both lead the IMU by about this much."
    own = measured("sensors.imu_delay_s", given, imu, DELAY_LIMITS, remark, _POSE)
    imu_s = own.value if own.determined else own.given
    findings = [own]
    for name, found, advice in (("steering", steering, _WEAVE), ("speed", speed, _SURGE)):
        shifted = found and Estimate(found.value + imu_s, found.std)
        side = "ahead of" if found and found.value < 0 else "behind"
        remark = f"{1000 * abs(found.value):.0f} ms {side} the IMU." if found else ""
        findings.append(
            measured(f"sensors.{name}_delay_s", given, shifted, DELAY_LIMITS, remark, advice)
        )
    return findings


def _late_imu(
    steering: Estimate | None, speed: Estimate | None, given: Settings
) -> Estimate | None:
    """One late sensor is likelier than two that are early by about the same time."""
    if not (steering and speed):
        return None
    sensors = given.sensors
    # The IMU's delay, if the other sensor's is as given.
    by_steering = Estimate(sensors.steering_delay_s - steering.value, steering.std)
    by_speed = Estimate(sensors.speed_delay_s - speed.value, speed.std)
    both = by_steering, by_speed
    if any(one.value - sensors.imu_delay_s < BAND_SIGMAS * one.std for one in both):
        return None
    mean_s = (by_steering.value + by_speed.value) / 2
    apart_std = math.hypot(steering.std, speed.std)
    alike_s = max(BAND_SIGMAS * apart_std, _ALIKE * (mean_s - sensors.imu_delay_s))
    is_alike = abs(by_steering.value - by_speed.value) < alike_s
    return Estimate(mean_s, apart_std / 2) if is_alike else None
