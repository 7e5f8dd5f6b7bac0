"""Runs one of the paper's banks, which learn a curve of any shape, beside the tire filter."""

import math

import numpy as np

from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.estimation.friction.bank import HypothesisBank, ParticleBank
from fasnmpc_ros.estimation.friction.excitation import ChangeGate
from fasnmpc_ros.estimation.friction.priors import overall_prior
from fasnmpc_ros.estimation.friction.steering_queue import SteeringQueue
from fasnmpc_ros.estimation.friction.tire_belief import agreeing
from fasnmpc_ros.estimation.steps import NOMINAL_STEP_S, Lateral, SteeringErrors, Step
from fasnmpc_ros.model.friction import LONGITUDINAL_PEAK_RATIO, Friction, FrictionStatus
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.native.call import filler
from fasnmpc_ros.settings.parameters import Settings

_CHECK_PERIOD_S, _LOST_AFTER_S, _LOST_SHOWN_S = 0.1, 0.5, 2.0
_CHECK_SLIP_RAD = 0.03
# The tire filter's sideslip is bounded, so a filter that strays this far from it has run away.
_MOST_APART_RAD, _MOST_APART_MPS = 0.1, 0.3
# The steering's correction is renewed when it is out by this much. Less is left to the bank.
_RENEWED_FROM = SteeringErrors(gain=0.1, offset_rad=0.005, delay_s=0.03)
# The paper's rule from stiffness to peak friction, fitted to asphalt and snow.
_PEAK_PER_STIFFNESS_RAD = 0.085
# Without a pose the curve takes many seconds to learn, and model errors mimic a new surface.
# A change then needs more evidence.
_UNAIDED_CHANGE_SHARE = 0.03


class CurveFilter:
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self._settings = settings
        particles = settings.estimator.name != "ekf"
        self.bank = ParticleBank(settings, rng) if particles else HypothesisBank(settings)
        self._fill = filler(self.bank.step_input)
        self._queue, self._gate = SteeringQueue(0.0), ChangeGate(settings)
        self._corrected = SteeringErrors()
        self.restarts = 0
        self.lateral_speed_mps = self._yaw_rate_radps = 0.0  # now, not at the bank's time
        self._basis = self.bank.tuning.basis
        self._probes = self._basis(np.array([_CHECK_SLIP_RAD, 0.1])).T
        self._since_lost_s = math.inf
        self._unchecked_s = self._wrong_s = self._misfit = 0.0
        self._peak = 1.0

    def step(self, step: Step, errors: SteeringErrors, other_lateral_mps: float) -> None:
        """The last two are what the tire filter has found."""
        if errors != self._corrected:
            self._correct(errors)
        self._queue.add(step)
        while due := self._queue.take(self._corrected.delay_s):
            self._advance(due[0], due[1].angle_rad)
        mean = self.bank.mean.item
        self.lateral_speed_mps, self._yaw_rate_radps = self._queue.carry(
            mean(at.LATERAL_SPEED), mean(at.ACCEL_BIAS) + mean(at.BANK), mean(at.ROLL_GAIN)
        )
        self._guard(step.motion.step_s, step.motion.speed_mps, other_lateral_mps)

    def lateral(self, steering_rad: float) -> Lateral:
        mean = self.bank.mean.tolist()
        speed_variance, yaw_rate_variance = self.bank.motion_variances
        true_rad = self._correction(steering_rad) * (1 + mean[at.STEERING_GAIN])
        true_rad += mean[at.STEERING_OFFSET]
        return Lateral(
            self.lateral_speed_mps, speed_variance, self._yaw_rate_radps, yaw_rate_variance,
            mean[at.HEADING_OFFSET], true_rad - steering_rad, -mean[at.BANK],
        )  # fmt: skip

    def forget_motion(self, yaw_rate_radps: float) -> None:
        self.bank.forget(slice(at.LATERAL_SPEED, at.YAW_RATE + 1), (0.0, yaw_rate_radps))
        self._queue = SteeringQueue(0.0)

    def friction(self, other: Friction, used: float) -> Friction:
        """The status and the usable friction are those of `other`, the tire filter's belief.

        A free-form curve says nothing of its own beyond the slip that was driven.
        """
        moments = self.bank.moments(best_only=self._settings.estimator.output == "best")
        mean, covariance = moments[0][at.WEIGHTS :].copy(), moments[1][at.WEIGHTS :, at.WEIGHTS :]
        # A change on a straight cannot be seen, so the band widens with the distance driven blind.
        change, prior = self._gate.blind, overall_prior(self._basis)
        away = prior.mean - mean
        covariance = (1 - change) * covariance + change * (prior.covariance + away * away[:, None])
        status = FrictionStatus.LOST if self._since_lost_s < _LOST_SHOWN_S else other.status
        mean, residual_std = mean.reshape(2, -1), np.sqrt(moments[2])
        if self._basis.kind == "linear":
            mean = np.maximum(mean, 1.0)
        curve = other.stamp_s, self._basis, mean, covariance, residual_std
        own = Friction.from_curve(*curve)
        usable, usable_std = other.usable, other.usable_std
        if self._basis.kind == "linear":
            usable = np.full(2, min(_PEAK_PER_STIFFNESS_RAD * mean.sum() / 2, 1.0))
            # The rule itself is rough: it rates ice, which starts steeply, far too high.
            usable_std = np.hypot(other.usable_std, usable - other.usable)
        else:
            curve = *curve[:2], *agreeing(self._basis, curve[2:], (usable, usable_std), used)
        stiffness = own.stiffness_per_rad, own.stiffness_std_per_rad
        return Friction(*curve, *stiffness, usable, usable_std, status)

    def _correction(self, steering_rad: float) -> float:
        return steering_rad * (1 + self._corrected.gain) + self._corrected.offset_rad

    def _correct(self, errors: SteeringErrors) -> None:
        changes = zip(errors, self._corrected, _RENEWED_FROM, strict=True)
        if any(abs(new - old) > least for new, old, least in changes):
            self._corrected = errors
            self.bank.forget(slice(at.STEERING_OFFSET, at.STEERING_GAIN + 1), (0.0, 0.0))

    def _advance(self, step: Step, steering_rad: float) -> None:
        motion, gate, sensors = step.motion, self._gate, self._settings.sensors
        gate.step(step)
        change = gate.change * (1.0 if step.pose_variance < math.inf else _UNAIDED_CHANGE_SHARE)
        share = NOMINAL_STEP_S / motion.step_s
        proven = 1.2 * abs(motion.accel_x_mps2) / GRAVITY_MPS2  # the tires just gave that much
        self._fill(
            motion.step_s, self._correction(steering_rad), motion.speed_mps, motion.accel_x_mps2,
            max(LONGITUDINAL_PEAK_RATIO * self._peak, proven),
            motion.accel_y_mps2, sensors.accel_std_mps2**2 * share + step.accel_doubt,
            motion.yaw_rate_radps, sensors.gyro_std_radps**2 * share + step.gyro_doubt,
            step.pose_lateral_mps, step.pose_variance, gate.open, change,
        )  # fmt: skip
        self.bank.step()
        self._queue.note_yaw_rate(self.bank.mean.item(at.YAW_RATE), motion.step_s)

    def _guard(self, step_s: float, speed_mps: float, other_lateral_mps: float) -> None:
        self._since_lost_s += step_s
        self._unchecked_s += step_s
        misfit = self.bank.misfit
        self._misfit += (min(misfit, 100.0) - self._misfit) * step_s / _LOST_AFTER_S
        if self._unchecked_s < _CHECK_PERIOD_S and math.isfinite(misfit):
            return
        mean = self.bank.mean
        (front, front_peak), (rear, rear_peak) = (
            mean[at.WEIGHTS :].reshape(2, -1) @ self._probes
        ).tolist()
        self._peak = min(max((front_peak + rear_peak) / 2, 0.1), 1.2)
        apart_mps = abs(self.lateral_speed_mps - other_lateral_mps)
        plausible = (
            min(front, rear) / _CHECK_SLIP_RAD > 0.5
            and max(front, rear) / _CHECK_SLIP_RAD < 45.0
            and apart_mps < _MOST_APART_MPS + _MOST_APART_RAD * abs(speed_mps)
            and abs(mean[at.BANK]) < 4.0
            and self._misfit < 40.0
        )
        self._wrong_s = 0.0 if plausible else self._wrong_s + self._unchecked_s
        self._unchecked_s = 0.0
        if self._wrong_s >= _LOST_AFTER_S or not math.isfinite(misfit + mean.sum()):
            self._restart()

    def _restart(self) -> None:
        self.bank.restart()
        self.restarts += 1
        self._queue = SteeringQueue(0.0)
        self.lateral_speed_mps = self._yaw_rate_radps = 0.0
        self._since_lost_s = self._wrong_s = self._misfit = 0.0
        self._peak = 1.0
