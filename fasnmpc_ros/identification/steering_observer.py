"""The road-wheel angle from a nominal one, which the yaw rate corrects."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import clip, lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.car import VehicleSettings

_OFFSET_LEARNING_S = 1.5  # fitted: quicker, and a slide or a wrong delay passes for an offset
SMOOTHING_S = 0.1  # fitted: against the noise of a differenced gyro
_MOST_OFFSET_RAD = 0.15  # physical
_MOST_LEARNED_RAD = 0.02  # fitted: within that time, or a hand on the wheel would wind it up
_TELLING_WHEELBASES_PER_S = 0.5  # fitted: more slowly, the yaw rate says ever less of the angle
_MOST_SHARE = 0.95  # physical: of the grip; beyond it, the force says nothing of the slip
# Only what stands clear of the model's own error is slack, or that error would be fed back.
_OWN_ERROR_RAD, _OWN_ERROR_SHARE = 0.008, 0.1  # fitted; the second is of the front slip
_BALANCE_LEARNING_S, _GENTLE = 2.0, 0.1  # fitted; the second is a friction that tells half as much
_TELLING_SLIP_SHARE = 0.25  # physical: of the rolling angle; a ratio is hardly so far out
_LINEAR_SHARE = 0.7  # physical: of the grip
_BALANCES = 0.75, 1.6  # physical: from a neutral car to one that understeers strongly
_SOFTEST_PER_RAD, _LEAST_PEAK = 1.0, 0.1  # physical: below any tire on any road
_KNEE = 2.5  # physical: the power by which a tire's curve leaves its tangent


class Tires(NamedTuple):
    """The defaults are those of a passenger car on a dry road."""

    front_compliance_rad: float = 0.072  # slip per friction, at small slip
    rear_compliance_rad: float = 0.062
    peak: float = 1.0

    @classmethod
    def of(cls, friction: Friction) -> "Tires":
        front, rear = (1 / max(s, _SOFTEST_PER_RAD) for s in friction.stiffness_per_rad.tolist())
        # Too low a peak would make much more of the slip than too high a one leaves out.
        return cls(front, rear, max((friction.usable + friction.usable_std).min(), _LEAST_PEAK))


class SteeringObserver:
    """A single-track car run backward: from the yaw rate to the slip, and to the angle.

    The nominal angle's lasting difference from that one is an offset. The rest is slack.
    """

    def __init__(self, vehicle: VehicleSettings, offset_rad: float = 0.0) -> None:
        self._vehicle = vehicle
        # The front tires' force does not accelerate the point this far behind the mass's centre.
        self._percussion_m = vehicle.yaw_inertia_kgm2 / (vehicle.mass_kg * vehicle.cog_to_front_m)
        self._percussion_mps = 0.0  # its speed to the left
        self._yaw_rate_radps, self._angle_rad = math.nan, 0.0  # in the last step
        self._error_rad = self._friction = 0.0  # smoothed
        self.tires = Tires()
        self.balance = 1.0  # the factor that the front's compliance is found to need
        self.lateral_speed_mps = 0.0
        self.implied_rad = 0.0  # smoothed
        self.offset_rad = offset_rad  # true less nominal
        self.slack_rad = 0.0

    def correct(
        self, step_s: float, speed_mps: float, nominal_rad: float | None, yaw_rate: float
    ) -> None:
        """Without a nominal angle, only the lateral speed is followed."""
        vehicle, front_rad = self._vehicle, self.balance * self.tires.front_compliance_rad
        yaw_accel = 0.0
        if not math.isnan(self._yaw_rate_radps):
            yaw_accel = (yaw_rate - self._yaw_rate_radps) / step_s
        rear_mps, friction = self._follow_rear(step_s, speed_mps, yaw_rate)
        if nominal_rad is None:
            self.slack_rad = self._error_rad = 0.0
            return

        arm_m = self._percussion_m * vehicle.wheelbase_m / vehicle.cog_to_rear_m
        used = min(abs(friction) / self.tires.peak, _MOST_SHARE)
        front_slip_rad = front_rad * (friction + arm_m * yaw_accel / GRAVITY_MPS2)
        front_slip_rad /= (1 - used**_KNEE) ** (1 / _KNEE)
        course_rad = math.atan2(rear_mps + vehicle.wheelbase_m * yaw_rate, abs(speed_mps) + 1e-3)
        angle_rad = math.copysign(1.0, speed_mps) * (course_rad + front_slip_rad)

        slow_mps = _TELLING_WHEELBASES_PER_S * vehicle.wheelbase_m
        telling = speed_mps**2 / (speed_mps**2 + slow_mps**2) * (1 - used**_KNEE)
        error_rad = telling * (angle_rad - nominal_rad - self.offset_rad)
        share = lag_response(step_s, SMOOTHING_S)
        self.implied_rad += share * ((angle_rad + self._angle_rad) / 2 - self.implied_rad)
        self._angle_rad = angle_rad
        self._friction += share * (friction - self._friction)
        self._error_rad += share * (error_rad - self._error_rad)

        learned_rad = clip(self._error_rad, _MOST_LEARNED_RAD)
        offset_rad = self.offset_rad + learned_rad * lag_response(step_s, _OFFSET_LEARNING_S)
        self.offset_rad = clip(offset_rad, _MOST_OFFSET_RAD)
        own_rad = _OWN_ERROR_RAD + _OWN_ERROR_SHARE * abs(front_slip_rad)
        self.slack_rad = self._error_rad**3 / (self._error_rad**2 + own_rad**2)
        self._learn_balance(step_s * max(1 - used / _LINEAR_SHARE, 0.0), speed_mps, front_rad)

    def seen_rad(self, speed_mps: float, drift_mps: float) -> float:
        """The implied angle, given that the car moves to the left by this much more than modelled.

        At speed both axles slip alike, which says nothing of the angle. Slowly, the front goes
        where its wheels point, even if the rear is dragged round.
        """
        rolling = 1 - self._slipping(speed_mps)
        slow_mps = _TELLING_WHEELBASES_PER_S * self._vehicle.wheelbase_m / 2
        return self.implied_rad + rolling * drift_mps * speed_mps / (speed_mps**2 + slow_mps**2)

    def _slipping(self, speed_mps: float) -> float:
        """From 0 to 1: how far slip, and not geometry, decides how the car turns."""
        slip_rad = self.tires.front_compliance_rad * speed_mps**2
        rolling_rad = GRAVITY_MPS2 * self._vehicle.wheelbase_m
        return slip_rad / (slip_rad + _TELLING_SLIP_SHARE * rolling_rad)

    def _follow_rear(self, step_s: float, speed_mps: float, yaw_rate: float) -> tuple[float, float]:
        """The rear axle's speed to the left, and its friction."""
        _, compliance_rad, peak = self.tires
        lever_m = self._percussion_m - self._vehicle.cog_to_rear_m
        # However wrong the peak is, the slip must stay finite.
        turning = clip(speed_mps * yaw_rate / GRAVITY_MPS2, _MOST_SHARE * peak)
        mps_per_friction = (abs(speed_mps) + 1e-3) * compliance_rad
        rear_mps = self._percussion_mps + lever_m * yaw_rate
        if math.isnan(self._yaw_rate_radps):
            rear_mps = -mps_per_friction * turning
        self._yaw_rate_radps = yaw_rate
        # Implicit Euler on the secant of the curve, which is stable at any speed.
        linear_share = abs(rear_mps) / (mps_per_friction * peak)
        mps_per_friction *= (1 + linear_share**_KNEE) ** (1 / _KNEE)
        gain_mps = step_s * GRAVITY_MPS2
        rear_mps = (rear_mps - gain_mps * turning) / (1 + gain_mps / mps_per_friction)
        self._percussion_mps = rear_mps - lever_m * yaw_rate
        self.lateral_speed_mps = rear_mps + self._vehicle.cog_to_rear_m * yaw_rate
        return rear_mps, -rear_mps / mps_per_friction

    def _learn_balance(self, span_s: float, speed_mps: float, front_rad: float) -> None:
        """Steering that turns need beyond the model's, in step with their force, is understeer."""
        # At low speed the slip is a small part of the angle, and a wrong ratio would pass for it.
        telling = self._slipping(speed_mps)
        excess = -self._error_rad * self._friction / (self._friction**2 + _GENTLE**2) / front_rad
        balance = self.balance * (1 + telling * excess * span_s / _BALANCE_LEARNING_S)
        self.balance = min(max(balance, _BALANCES[0]), _BALANCES[1])
