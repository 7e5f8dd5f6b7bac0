"""Runs the tire bank: feeds it aligned signals, restarts it when it is lost, and reports."""

import math

from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction import tire_tuning as tuning
from fasnmpc_ros.estimation.friction.diagnosis import Diagnosis
from fasnmpc_ros.estimation.friction.excitation import TurnGate
from fasnmpc_ros.estimation.friction.layout import HEIGHT_PER_WHEELBASE
from fasnmpc_ros.estimation.friction.model_error import ModelError
from fasnmpc_ros.estimation.friction.steering_queue import Steering, SteeringQueue
from fasnmpc_ros.estimation.friction.tire_bank import TireBank
from fasnmpc_ros.estimation.friction.tire_belief import belief
from fasnmpc_ros.estimation.friction.utilisation import Utilisation
from fasnmpc_ros.estimation.steps import NOMINAL_STEP_S, Lateral, Motion, Step
from fasnmpc_ros.model.friction import LONGITUDINAL_PEAK_RATIO, Friction, FrictionStatus
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.native.call import filler
from fasnmpc_ros.settings.parameters import Settings

_ACCEL_X_SMOOTHING_S, _STEERING_MARGIN_S = 0.08, 0.01
_STEERED_RAD = 0.08
_GAIN_FROM_PLAY = 0.1
# The model has this much already: half of the load that is shifted, on half of the weight.
_USUAL_PITCHING = HEIGHT_PER_WHEELBASE
_SLIPPERY_BELOW, _CERTAIN_CHANGE = 0.5, 0.9999
# If the IMU is not where the axle distances put it, either it or they are wrong. Nothing tells
# which, so the lateral speed is given for a point between the two.
_MISPLACED_IMU_SHARE = 0.4
# Friction is known once the car has used this much of it for this long.
_KNOWN_FROM, _KNOWN_AFTER_S = 0.075, 0.7
_CHECK_PERIOD_S, _LOST_AFTER_S, _LOST_SHOWN_S = 0.1, 0.5, 2.0


class TireFilter:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.bank = TireBank(settings)
        self._fill = filler(self.bank.step_input)
        self._queue = SteeringQueue(_STEERING_MARGIN_S)
        self._gate = TurnGate(settings)
        self.diagnosis = Diagnosis(settings)
        self.restarts = 0
        self.problems: list[str] = []
        self.lateral_speed_mps = self._yaw_rate_radps = 0.0  # now, not at the bank's time
        self._mean: list[float] = self.bank.mean.tolist()
        self._accel_x_mps2 = 0.0
        self._aided = self._slippery = False
        self._error = ModelError(settings.sensors)
        self._utilisation = Utilisation()
        self._residual_std = tuning.RESIDUAL_STD
        self._cornered_s = self._reviewed_s = self._unchecked_s = self._wrong_s = 0.0
        self._since_lost_s, self._lost_cause = math.inf, ""

    def step(self, step: Step) -> None:
        self._queue.add(step)
        while due := self._queue.take(self._mean[at.STEERING_DELAY]):
            self._advance(*due)
        mean = self._mean
        self.lateral_speed_mps, self._yaw_rate_radps = self._queue.carry(
            mean[at.LATERAL_SPEED], mean[at.ACCEL_BIAS] + mean[at.BANK], mean[at.ROLL_GAIN]
        )
        ahead_m = mean[at.IMU_AHEAD] * self._settings.vehicle.wheelbase_m
        self.lateral_speed_mps -= _MISPLACED_IMU_SHARE * ahead_m * self._yaw_rate_radps

    def found_slippery(self) -> None:
        self._slippery = self.peak > _SLIPPERY_BELOW
        self._gate.note_feeling()
        self._cornered_s = max(self._cornered_s, _KNOWN_AFTER_S)
        if self._slippery:
            self._utilisation.forget()

    def found_backlash(self, yaw_rate_radps: float) -> None:
        """If the play has been learned as a long steering ratio, the rest is wrong too."""
        if self._mean[at.STEERING_GAIN] < -_GAIN_FROM_PLAY:
            self.bank.restart()
            self.diagnosis = Diagnosis(self._settings)
            self.forget_motion(yaw_rate_radps)

    def lateral(self, steering_rad: float) -> Lateral:
        mean = self._mean
        speed_variance, yaw_rate_variance = self.bank.motion_variances
        offset_rad = mean[at.STEERING_OFFSET] + steering_rad * mean[at.STEERING_GAIN]
        return Lateral(
            self.lateral_speed_mps, speed_variance, self._yaw_rate_radps, yaw_rate_variance,
            mean[at.HEADING_OFFSET], offset_rad, -mean[at.BANK],
            mean[at.PITCHING] + _USUAL_PITCHING,
        )  # fmt: skip

    def forget_motion(self, yaw_rate_radps: float) -> None:
        self.bank.forget(slice(at.LATERAL_SPEED, at.YAW_RATE + 1), (0.0, yaw_rate_radps))
        self._mean = self.bank.mean.tolist()
        self._queue = SteeringQueue(_STEERING_MARGIN_S)

    def friction(self, stamp_s: float) -> Friction:
        doubt, status = self._gate.blind, FrictionStatus.VALID
        if self._since_lost_s < _LOST_SHOWN_S or self.diagnosis.ratio_is_gross:
            doubt, status = 1.0, FrictionStatus.LOST
        elif self._cornered_s < _KNOWN_AFTER_S or doubt > 0.5 or self.diagnosis.ratio_in_doubt:
            status = FrictionStatus.UNKNOWN
        return belief(stamp_s, self.bank.curve(), self._utilisation, doubt, status)

    @property
    def peak(self) -> float:
        """The likely peak friction."""
        return 2 / (self._mean[at.FRONT_SLIPPERINESS] + self._mean[at.REAR_SLIPPERINESS])

    def _advance(self, step: Step, steering: Steering) -> None:
        motion, gate, mean, error = step.motion, self._gate, self._mean, self._error
        step_s = motion.step_s
        self._aided = aided = step.pose_variance < math.inf
        gate.step(step)
        error.add(motion, steering, aided)
        peak = self.peak
        # In a steady turn a crooked linkage looks like the curve, however well the model fits.
        hidden = tuning.SLACK_PER_RAD * abs(steering.angle_rad) + self._residual_std
        self._utilisation.add(motion, aided, hidden)
        self._utilisation.confront(peak, error.roughness, step_s)
        if gate.open and self._utilisation.cornering > _KNOWN_FROM:
            self._cornered_s += step_s
        share = step_s / (step_s + _ACCEL_X_SMOOTHING_S)
        self._accel_x_mps2 += (motion.accel_x_mps2 - self._accel_x_mps2) * share
        proven = 1.2 * abs(self._accel_x_mps2) / GRAVITY_MPS2  # the tires just gave that much
        gyro_variance = self._settings.sensors.gyro_std_radps**2 * NOMINAL_STEP_S / step_s
        steered = abs(steering.angle_rad) > _STEERED_RAD
        change = _CERTAIN_CHANGE if self._slippery else gate.change * error.change_share
        self._fill(
            step_s, steering.angle_rad, motion.speed_mps, self._accel_x_mps2,
            max(LONGITUDINAL_PEAK_RATIO * peak, proven),
            motion.accel_y_mps2, error.accel_variance + step.accel_doubt,
            motion.yaw_rate_radps, gyro_variance + step.gyro_doubt,
            step.pose_lateral_mps, step.pose_variance,
            gate.open, change,
            steering.rate_radps, mean[at.STEERING_DELAY],
            steered, step.fresh, error.residual_variance, error.slack_variance,
            error.evidence_share, self._slippery, error.bias_held,
        )  # fmt: skip
        self._slippery = False
        self.bank.step()
        self._guard(motion)
        self._mean = self.bank.mean.tolist()
        self._queue.note_yaw_rate(self._mean[at.YAW_RATE], step_s)

    def _guard(self, motion: Motion) -> None:
        misfit = self.bank.misfit
        if not math.isfinite(misfit + self.bank.mean.item(at.STEERING_DELAY)):
            self._restart("")
            return
        self.diagnosis.watch(motion, self._mean[at.ACCEL_BIAS], misfit, self._utilisation.used)
        self._since_lost_s += motion.step_s
        self._unchecked_s += motion.step_s
        if self._unchecked_s < _CHECK_PERIOD_S:
            return
        mean, covariance, residual_variance = self.bank.moments()
        self._residual_std = math.sqrt(residual_variance.max())
        cornering_s = self._cornered_s - self._reviewed_s
        variance = covariance.diagonal()
        self.diagnosis.review(mean, variance, self._residual_std, cornering_s, self._aided)
        if self._aided and self._gate.open:
            slack = mean.item(at.SLACK), covariance.item(at.SLACK, at.SLACK)
            self._error.learn(*slack, self._residual_std, self._unchecked_s)
        cause = self.diagnosis.misfit_cause(mean, residual_variance)
        self._wrong_s = self._wrong_s + self._unchecked_s if cause else 0.0
        self._reviewed_s, self._unchecked_s = self._cornered_s, 0.0
        if self._wrong_s >= _LOST_AFTER_S:
            self._restart(cause)
        lost = self._lost_cause and self._since_lost_s < _LOST_SHOWN_S
        self.problems = [self._lost_cause] if lost else self.diagnosis.problems()

    def _restart(self, cause: str) -> None:
        self.bank.restart()
        self.restarts += 1
        self.diagnosis = Diagnosis(self._settings)
        self._since_lost_s, self._lost_cause = 0.0, cause
        self._cornered_s = self._reviewed_s = self._wrong_s = 0.0
        self._utilisation = Utilisation()
