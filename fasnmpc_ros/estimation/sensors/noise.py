"""The noise that each signal is weighed and tested by: as stated, and as its scatter shows."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.signals import PoseSample
from fasnmpc_ros.settings.sensors import SensorsSettings

VAGUE_POSE_M = 5.0  # physical: a pose that is worse cannot keep a car on a road
_PLACEHOLDER_M = 1.0  # taken for a placeholder: a pose that counts for nothing guides nobody
_USELESS_M = 1e4  # so that its square stays a number
VAGUE_HEADING_RAD = 0.1
_STEERING_STD_RAD = 5e-4  # no parameter states it
_FIRST_SAMPLES = 3  # statistical: fewer say nothing of a variance
_MEMORY_SAMPLES = 50  # statistical: the deviation is then good to 15 %
_MOST_SIGMAS = 4.0  # statistical: so that a step does not pass for noise
_LONGEST_SPAN_S = 0.15  # physical: over more, the car's own motion would pass for noise
_WANDER_S = 10.0  # physical: how long a localiser's error lasts, as that of GNSS does
_SLIDING_MPS2 = 1.5  # physical: how quickly the lateral speed changes in a brisk turn-in
_UNDERSTATED = 2.0  # statistical: a variance that is this many times the stated one is no chance


class Deviations(NamedTuple):
    """Of one sample."""

    position_m: float
    heading_rad: float
    # Per root second: how a pose may wander that states more error than its scatter shows.
    position_wander_m: float
    heading_wander_rad: float
    speed_mps: float
    gyro_radps: float
    accel_mps2: float
    steering_rad: float
    vibration_mps2: float = 0.0  # the lateral accelerometer's scatter, whatever is stated


class Scatter:
    """A signal's variance per the stated one, from how far each sample lies off a straight line.

    It is never taken for less than stated, unless `least_std` is given.
    """

    def __init__(
        self, least_std: float | None = None, longest_span_s: float = _LONGEST_SPAN_S
    ) -> None:
        self._longest_span_s = longest_span_s
        self._least_std = least_std
        self._share = 1.0
        self._count = 0
        self._first = self._second = (-math.inf, 0j, 0.0)  # stamp, value and stated variance

    def add(self, stamp_s: float, value: complex, stated_std: float) -> None:
        """A complex value counts with the sum of the variances of its parts."""
        (first_s, first, first_var), (second_s, second, second_var) = self._first, self._second
        if stamp_s == second_s:
            return
        variance = stated_std * stated_std
        self._first, self._second = self._second, (stamp_s, value, variance)
        if not (
            0 < stamp_s - second_s < self._longest_span_s and 0 < second_s - first_s < math.inf
        ):
            return
        reach = (stamp_s - second_s) / (second_s - first_s)
        error = abs(value - second - reach * (second - first))
        share = error * error / (variance + (1 + reach) ** 2 * second_var + reach**2 * first_var)
        if self._count >= _FIRST_SAMPLES:
            least = 1.0 if self._least_std is None else self._least_std**2 / variance
            share = min(share, _MOST_SIGMAS**2 * max(self._share, least))
        self._count = min(self._count + 1, _MEMORY_SAMPLES)
        self._share += (share - self._share) / self._count

    def shown_std(self, stated_std: float) -> float:
        """By the samples alone."""
        return stated_std * math.sqrt(self._share)

    def std(self, stated_std: float) -> float:
        if self._count < _FIRST_SAMPLES:
            return stated_std
        if self._least_std is None:
            return stated_std * math.sqrt(max(self._share / _UNDERSTATED, 1.0))
        return max(stated_std * math.sqrt(self._share), self._least_std)


class Noise:
    """Odometry often states a placeholder. With few sensors nothing could make up for a pose that
    is weighed too lightly, so there a signal may also prove better than stated.
    """

    def __init__(self, sensors: SensorsSettings) -> None:
        self._sensors = sensors
        # Fitted on the simulators' exact odometry, whose rounding and jitter are of this size.
        least = (None,) * 4 if sensors.complete else (0.002, 0.0005, 0.01, 0.002)
        self._position, self._heading, self._speed, self._gyro = map(Scatter, least)
        self._accel, self._steering = Scatter(), Scatter()
        self._heading_rad = 0.0  # without wrapping
        self._pose_stds = sensors.position_std_m, sensors.heading_std_rad
        self._states_position = self._states_heading = False
        self._wander = 0.0, 0.0
        self.deviations = self._deviations()

    def add(self, *samples: tuple[float, float]) -> None:
        """The stamp and value of speed, yaw rate, lateral acceleration and steering."""
        sensors = self._sensors
        speed, gyro, accel, steering = samples
        self._speed.add(*speed, sensors.speed_std_mps)
        self._gyro.add(*gyro, sensors.gyro_std_radps)
        self._accel.add(*accel, sensors.accel_std_mps2)
        self._steering.add(*steering, _STEERING_STD_RAD)

    def renew(self) -> None:
        """Bring `deviations` up to date. Noise changes slowly, so ten times a second will do."""
        self.deviations = self._deviations()

    def weighed(self, pose: PoseSample, is_new: bool = True) -> PoseSample:
        """With the deviations that it is to be weighed by."""
        sensors = self._sensors
        position_m = max(abs(pose.position_std_m) or sensors.position_std_m, 1e-4)
        heading_rad = max(abs(pose.yaw_std_rad) or sensors.heading_std_rad, 1e-5)
        # An error that has never been stated as small is a placeholder. Any other is believed.
        self._states_position |= position_m <= max(VAGUE_POSE_M, sensors.position_std_m)
        self._states_heading |= heading_rad <= max(VAGUE_HEADING_RAD, sensors.heading_std_rad)
        position_m = min(position_m, _USELESS_M if self._states_position else _PLACEHOLDER_M)
        heading_rad = min(heading_rad, math.tau if self._states_heading else VAGUE_HEADING_RAD)
        if is_new:
            self._heading_rad += math.remainder(pose.yaw_rad - self._heading_rad, math.tau)
            place = complex(pose.x_m, pose.y_m) / math.sqrt(2)
            self._position.add(pose.stamp_s, place, position_m)
            self._heading.add(pose.stamp_s, self._heading_rad, heading_rad)
        self._pose_stds = self._position.std(position_m), self._heading.std(heading_rad)
        self._wander = (
            _wander(position_m, self._pose_stds[0]) * bool(pose.position_std_m),
            _wander(heading_rad, self._pose_stds[1]) * bool(pose.yaw_std_rad),
        )
        return PoseSample(*pose[:4], *self._pose_stds, pose.speed_mps)

    def _deviations(self) -> Deviations:
        sensors = self._sensors
        return Deviations(
            *self._pose_stds,
            *self._wander,
            self._speed.std(sensors.speed_std_mps),
            self._gyro.std(sensors.gyro_std_radps),
            self._accel.std(sensors.accel_std_mps2),
            self._steering.std(_STEERING_STD_RAD),
            self._accel.shown_std(sensors.accel_std_mps2),
        )


def sliding_trust(accel_variance: float) -> float:
    """The share of a lateral speed's change, as the IMU shows it, that is not vibration."""
    return _SLIDING_MPS2**2 / (_SLIDING_MPS2**2 + accel_variance)


def _wander(stated_std: float, white_std: float) -> float:
    return math.sqrt(2 * max(stated_std**2 - white_std**2, 0.0) / _WANDER_S)
