"""Runs the tire bank: feeds it aligned signals, restarts it when it is lost, and reports."""

import math

from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction import tire_tuning as tuning
from fasnmpc_ros.estimation.friction.diagnosis import Diagnosis
from fasnmpc_ros.estimation.friction.experience import Experience
from fasnmpc_ros.estimation.friction.layout import HEIGHT_PER_WHEELBASE
from fasnmpc_ros.estimation.friction.model_error import ModelError
from fasnmpc_ros.estimation.friction.roads import SLIPPERY_BELOW
from fasnmpc_ros.estimation.friction.slide_vote import SlideVote
from fasnmpc_ros.estimation.friction.steering_queue import Steering, SteeringQueue
from fasnmpc_ros.estimation.friction.tire_bank import TireBank
from fasnmpc_ros.estimation.friction.tire_belief import belief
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
_CERTAIN_CHANGE = 0.9999
# If the IMU is not where the axle distances put it, either it or they are wrong. Nothing tells
# which, so the lateral speed is given for a point between the two.
_MISPLACED_IMU_SHARE = 0.4
_CHECK_PERIOD_S, _LOST_AFTER_S, _LOST_SHOWN_S = 0.1, 0.5, 2.0


class TireFilter:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.bank = TireBank(settings)
        self._fill = filler(self.bank.step_input)
        self._queue = SteeringQueue(_STEERING_MARGIN_S)
        self.experience = Experience(settings)
        self.diagnosis = Diagnosis(settings)
        self.restarts = 0
        self.problems: list[str] = []
        self.lateral_speed_mps = self._yaw_rate_radps = 0.0  # now, not at the bank's time
        self._mean: list[float] = self.bank.mean.tolist()
        self._accel_x_mps2 = 0.0
        self._slippery = False
        self._vote = SlideVote()
        self._error = ModelError(settings.sensors)
        self._residual_std = tuning.RESIDUAL_STD
        self._reviewed_s = self._unchecked_s = self._wrong_s = 0.0
        self._since_lost_s, self._lost_cause = math.inf, ""

    def step(self, step: Step) -> None:
        self._queue.add(step)
        while due := self._queue.take(self._mean[at.STEERING_DELAY]):
            self._advance(*due)
        mean = self._mean
        ahead_m = mean[at.IMU_AHEAD] * self._settings.vehicle.wheelbase_m
        at_imu_mps = mean[at.LATERAL_SPEED] + ahead_m * mean[at.YAW_RATE]
        bias_mps2 = mean[at.ACCEL_BIAS] + mean[at.BANK]
        self.lateral_speed_mps, self._yaw_rate_radps = self._queue.carry(
            at_imu_mps, bias_mps2, mean[at.ROLL_GAIN], self._error.accel_variance
        )
        self.lateral_speed_mps -= _MISPLACED_IMU_SHARE * ahead_m * self._yaw_rate_radps
        self._hear_imu(step, bias_mps2)

    def _hear_imu(self, step: Step, bias_mps2: float) -> None:
        motion, vote, model_mps = step.motion, self._vote, self.lateral_speed_mps
        if self.experience.aided or not step.fresh:
            vote.restart(model_mps)
            return
        felt_mps2 = motion.accel_y_mps2 / (1 + self._mean[at.ROLL_GAIN])
        sliding_mps2 = felt_mps2 - motion.speed_mps * motion.yaw_rate_radps
        vote.add(motion.step_s, model_mps, sliding_mps2, bias_mps2)
        no_slip_mps = self._settings.vehicle.cog_to_rear_m * self._yaw_rate_radps
        self.lateral_speed_mps = vote.lateral_mps(
            model_mps, no_slip_mps, self._error.accel_variance
        )

    def found_slippery(self) -> None:
        self._slippery = self.peak > SLIPPERY_BELOW
        self.experience.felt_otherwise()
        if self._slippery:
            self.experience.utilisation.forget()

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
        lost = self._since_lost_s < _LOST_SHOWN_S or self.diagnosis.ratio_is_gross
        status = FrictionStatus.LOST if lost else FrictionStatus.VALID
        if not lost and (self.diagnosis.ratio_in_doubt or not self.experience.known):
            status = FrictionStatus.UNKNOWN
        return belief(stamp_s, self.experience.evidence(self.bank.curve(), lost), status)

    @property
    def peak(self) -> float:
        """The likely peak friction."""
        return 2 / (self._mean[at.FRONT_SLIPPERINESS] + self._mean[at.REAR_SLIPPERINESS])

    def _advance(self, step: Step, steering: Steering) -> None:
        motion, gate, mean, error = step.motion, self.experience.gate, self._mean, self._error
        step_s = motion.step_s
        self.experience.add(step)
        error.add(motion, steering, self.experience.aided)
        peak = self.peak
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
            error.rate_share * steering.rate_radps, mean[at.STEERING_DELAY],
            steered, step.fresh, error.residual_variance, error.slack_variance,
            error.evidence_share, self._slippery, error.bias_held,
        )  # fmt: skip
        self._slippery = False
        self.bank.step()
        self._guard(motion)
        self._mean = self.bank.mean.tolist()
        self._queue.note_yaw_rate(self._mean[at.YAW_RATE], step_s)

    def _guard(self, motion: Motion) -> None:
        misfit, experience = self.bank.misfit, self.experience
        if not math.isfinite(misfit + self.bank.mean.item(at.STEERING_DELAY)):
            self._restart("")
            return
        self.diagnosis.watch(motion, self._mean[at.ACCEL_BIAS], misfit, experience.utilisation.used)
        self._since_lost_s += motion.step_s
        self._unchecked_s += motion.step_s
        if self._unchecked_s < _CHECK_PERIOD_S:
            return
        mean, covariance, residual_variance = self.bank.moments()
        self._residual_std = math.sqrt(residual_variance.max())
        cornering_s = experience.cornered_s - self._reviewed_s
        variance = covariance.diagonal()
        self.diagnosis.review(mean, variance, self._residual_std, cornering_s, experience.aided)
        compliance_rad = math.sqrt(mean.item(at.FRONT_COMPLIANCE) * mean.item(at.REAR_COMPLIANCE))
        if experience.review(self.peak, 1 / compliance_rad):
            self.bank.expect(experience.roads)
        if experience.aided and experience.gate.open:
            slack = mean.item(at.SLACK), covariance.item(at.SLACK, at.SLACK)
            self._error.learn(*slack, self._residual_std, self._unchecked_s)
        cause = self.diagnosis.misfit_cause(mean, residual_variance)
        self._wrong_s = self._wrong_s + self._unchecked_s if cause else 0.0
        self._reviewed_s, self._unchecked_s = experience.cornered_s, 0.0
        if self._wrong_s >= _LOST_AFTER_S:
            self._restart(cause)
        lost = self._lost_cause and self._since_lost_s < _LOST_SHOWN_S
        self.problems = [self._lost_cause] if lost else self.diagnosis.problems()

    def _restart(self, cause: str) -> None:
        self.bank.restart()
        self.restarts += 1
        self.diagnosis = Diagnosis(self._settings)
        self._since_lost_s, self._lost_cause = 0.0, cause
        self._reviewed_s = self._wrong_s = 0.0
        self.experience.restart()
