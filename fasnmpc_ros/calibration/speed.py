"""Weighs what each reference says about the speed's scale and delay."""

import math
from typing import NamedTuple

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.forward import against_imu, against_speed
from fasnmpc_ros.calibration.gyro import Gyro
from fasnmpc_ros.calibration.motion import Motion, Raw, read_speed
from fasnmpc_ros.settings.parameters import Settings

# A body that rolls makes the accelerometer read too much.
_ROLL_GAIN = Estimate(1.03, 0.04)
_OTHER_SPEED_STD = 0.008


class Speed(NamedTuple):
    scale: Estimate | None  # measured per true speed
    reference: str
    is_direct: bool  # the reference is a speed, not the IMU
    delay_s: Estimate | None  # behind the IMU


def find_speed(raw: Raw, motion: Motion, gyro: Gyro, settings: Settings) -> Speed:
    is_wheel = raw.speed_source == "wheels"
    by_imu = against_imu(motion, is_wheel, settings)
    delays = [by_imu.delay_s] if by_imu else []
    by_pose = raw.pose and against_speed(motion.speed, raw.pose.speed_mps, is_wheel, settings)
    if by_pose and gyro.delay_s:
        behind_imu_s = by_pose.delay_s.value - gyro.delay_s.value
        delays.append(Estimate(behind_imu_s, by_pose.delay_s.std).widened(gyro.delay_s.std))
    delay_s = min(delays, key=lambda delay: delay.std, default=None)
    if by_pose:
        return Speed(by_pose.scale, "the pose", True, delay_s)
    for source in list(raw.speeds)[1:] if is_wheel else ():
        other_mps = read_speed(raw, source, motion.yaw_rate, settings)
        if found := against_speed(motion.speed, other_mps, is_wheel, settings):
            return Speed(found.scale.widened(_OTHER_SPEED_STD), f"`{source}`", True, delay_s)
    return Speed(by_imu.scale if by_imu else None, "the accelerometer", False, delay_s)


def with_turns(speed: Speed, accel_gain: Estimate) -> Speed:
    """Adds what the turns say: the lateral acceleration is speed times yaw rate."""
    if speed.is_direct:
        return speed
    value = _ROLL_GAIN.value / accel_gain.value
    turns = Estimate(value, value * math.hypot(accel_gain.std, _ROLL_GAIN.std))
    if speed.scale is None:
        return speed._replace(scale=turns)
    share = turns.std**2 / (turns.std**2 + speed.scale.std**2)
    mean = turns.value + share * (speed.scale.value - turns.value)
    apart_sigmas = abs(speed.scale.value - turns.value) / math.hypot(turns.std, speed.scale.std)
    std = math.sqrt(share) * speed.scale.std * max(apart_sigmas, 1.0)
    return speed._replace(scale=Estimate(mean, std))
