"""Notices when the tire filter's model does not fit, and names the sensor errors that it finds."""

import math

from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction.excess_steering import ExcessSteering
from fasnmpc_ros.estimation.sensors.advice import advice
from fasnmpc_ros.estimation.steps import Motion, SteeringErrors
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

# An error is named once it has exceeded this, by _SIGMAS deviations, for some time of cornering.
_NAMED_FROM = {
    at.STEERING_GAIN: 0.15,
    at.STEERING_OFFSET: 0.008,
    at.STEERING_DELAY: 0.04,
    at.SPEED_DELAY: 0.15,
}
_SIGMAS, _NAMED_AFTER_S = 1.0, 2.0
# Without a pose, a late steering looks much like a sluggish car. Its estimate then wanders through
# its whole band, so it must also be this many deviations from zero.
_UNAIDED_DELAY_SIGMAS = 2.5
# A tire rolls so far before it has built up its force, which looks like a late IMU.
_RELAXATION_RADII = 1.0  # physical
# Beyond this factor either way, a wrong ratio is too gross to vouch for the friction.
_GROSS_RATIO, _VAGUE_GAIN_STD = 1.6, 0.25
_MOST_MISFIT, _MOST_RESIDUAL_STD, _MOST_BANK_MPS2 = 40.0, 0.5, 5.0
# By how much the accelerometer may differ from speed times yaw rate, besides its size.
_MOST_DISAGREEMENT_MPS2 = 2.0
_SMOOTHING_S, _MEMORY_S = 0.1, 1.0
_ROUGH_RESIDUAL_STD = 0.08

_DISAGREES = advice(
    "the lateral acceleration does not match speed times yaw rate: check sensors.imu_rpy_deg, "
    "sensors.speed_unit and vehicle.wheel_radius_m"
)
_UNEXPLAINED = advice(
    "the steering does not explain how the car turns: check sensors.steering_ratio, "
    "sensors.steering_delay_s and the axle distances"
)
_TOO_NOISY = advice(
    "the IMU is far noisier than declared: raise sensors.gyro_std_radps or sensors.accel_std_mps2"
)


class Diagnosis:
    def __init__(self, settings: Settings) -> None:
        self._sensors = settings.sensors
        self._named: dict[int, float] = {}  # by state
        self._exceeded_s = dict.fromkeys(_NAMED_FROM, 0.0)
        self.ratio_in_doubt = False
        self._relaxation_m = _RELAXATION_RADII * settings.vehicle.wheel_radius_m
        self._relaxation_s = 0.0
        self._excess = ExcessSteering(settings.vehicle)
        self._difference_mps2 = self._disagreement = self._turning = self._misfit = 0.0

    @property
    def steering_errors(self) -> SteeringErrors:
        """Those that are beyond doubt. The others are 0."""
        states = at.STEERING_GAIN, at.STEERING_OFFSET, at.STEERING_DELAY
        return SteeringErrors(*(self._named.get(i, 0.0) for i in states))

    @property
    def ratio_is_gross(self) -> bool:
        return _gross(self._named.get(at.STEERING_GAIN, 0.0))

    def watch(self, motion: Motion, bias_mps2: float, misfit: float, used: float) -> None:
        """Call at every step. `used` is the most friction that was lately used."""
        self._excess.add(motion, used)
        step_s, _, speed_mps, _, accel_y_mps2, yaw_rate_radps = motion
        self._relaxation_s = self._relaxation_m / max(abs(speed_mps), 1.0)
        turning_mps2, share = speed_mps * yaw_rate_radps, step_s / _MEMORY_S
        difference_mps2 = accel_y_mps2 - bias_mps2 - turning_mps2
        self._difference_mps2 += (difference_mps2 - self._difference_mps2) * step_s / _SMOOTHING_S
        self._disagreement += (abs(self._difference_mps2) - self._disagreement) * share
        self._turning += (abs(turning_mps2) - self._turning) * share
        self._misfit += (min(misfit, 100.0) - self._misfit) * share

    def misfit_cause(self, mean: Array, residual_variance: Array) -> str:
        """Why the model does not fit. Empty while it does."""
        if self._disagreement > _MOST_DISAGREEMENT_MPS2 + self._turning:
            return _DISAGREES
        if abs(mean[at.BANK]) > _MOST_BANK_MPS2:
            return _DISAGREES
        if residual_variance.max() > _MOST_RESIDUAL_STD**2:
            return _UNEXPLAINED
        return _TOO_NOISY if self._misfit > _MOST_MISFIT else ""

    def review(
        self, mean: Array, variance: Array, residual_std: float, cornering_s: float, aided: bool
    ) -> None:
        """`cornering_s` is how long the car has cornered since the last review."""
        gain_std = math.sqrt(variance[at.STEERING_GAIN])
        self.ratio_in_doubt = _gross(mean[at.STEERING_GAIN]) or gain_std > _VAGUE_GAIN_STD
        self.ratio_in_doubt |= self._excess.suspected
        for i, least in _NAMED_FROM.items():
            value, std = mean.item(i), math.sqrt(variance[i])
            needed = least + _SIGMAS * std
            if i == at.STEERING_DELAY and not aided:
                needed = max(needed, _UNAIDED_DELAY_SIGMAS * std)
            if i == at.STEERING_DELAY and value < 0:
                needed += self._relaxation_s
            if i == at.STEERING_GAIN and value < 0 and self._excess.may_be_understeer:
                needed = max(needed, 1 - 1 / _GROSS_RATIO)
            if residual_std > _ROUGH_RESIDUAL_STD and i != at.STEERING_GAIN:
                # A model that fits so roughly finds delays and offsets that are not there.
                self._exceeded_s[i] = 0.0
                self._named.pop(i, None)
            elif abs(value) > needed:
                self._exceeded_s[i] += cornering_s
            elif i not in self._named or abs(value) < least:
                self._exceeded_s[i] = 0.0
                self._named.pop(i, None)
            if self._exceeded_s[i] > _NAMED_AFTER_S:
                self._named[i] = value
        if (factor := self._excess.factor) > _GROSS_RATIO:
            # What the filter has made of the offset and the delays is then worthless.
            self._named = {at.STEERING_GAIN: 1 / factor - 1}

    def problems(self) -> list[str]:
        sensors = self._sensors
        found: list[str] = []

        def add(symptom: str, name: str, value: float, shown: str, cure: str = "set") -> None:
            found.append(advice(f"{symptom}: {cure} {name} to about {shown}", name, value=value))

        gain, offset_rad, delay_s = self.steering_errors
        if gain:
            ratio = sensors.steering_ratio / math.copysign(max(abs(1 + gain), 0.01), 1 + gain)
            times = ratio / sensors.steering_ratio
            symptom = f"the steering angle is {times:.2f} times what the turns need"
            add(symptom, "sensors.steering_ratio", ratio, f"{ratio:.3g}")
        if offset_rad:
            value_rad = sensors.steering_offset_rad * (1 + gain) - offset_rad
            symptom = "the steering angle is not zero when driving straight"
            add(symptom, "sensors.steering_offset_rad", value_rad, f"{value_rad:.3f}")
        value_s = sensors.steering_delay_s + delay_s
        if delay_s > 0:
            symptom = f"the steering angle comes {1000 * delay_s:.0f} ms after the IMU"
            add(symptom, "sensors.steering_delay_s", value_s, f"{value_s:.2f}")
        if delay_s < 0:
            symptom = f"the IMU comes {-1000 * delay_s:.0f} ms after the steering angle"
            cure = (
                f"set sensors.imu_delay_s to about {sensors.imu_delay_s - delay_s:.2f}, "
                "or, if the angle is really the command,"
            )
            add(symptom, "sensors.steering_delay_s", value_s, f"{value_s:.2f}", cure)
        if speed_delay_s := self._named.get(at.SPEED_DELAY, 0.0):
            value_s = sensors.speed_delay_s + speed_delay_s
            symptom = f"the speed is {1000 * abs(speed_delay_s):.0f} ms out of step with the IMU"
            add(symptom, "sensors.speed_delay_s", value_s, f"{value_s:.2f}")
        return found


def _gross(gain: float) -> bool:
    return not 1 / _GROSS_RATIO < 1 + gain < _GROSS_RATIO
