"""Runs a bank: decides when there is something to learn, notices when it is lost, reports."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation import layout as at
from fasnmpc_ros.estimation.bank import HypothesisBank, ParticleBank
from fasnmpc_ros.estimation.priors import overall_prior
from fasnmpc_ros.model.friction import LONGITUDINAL_PEAK_RATIO, Friction, FrictionStatus
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.native.call import filler
from fasnmpc_ros.settings.parameters import Settings

NOMINAL_STEP_S = 0.01
_GATE_SMOOTHING_S, _GATE_MEMORY_S, _GATE_HOLD_S = 0.03, 2.0, 0.3
_KNOWN_AFTER_S = 0.5
_CHECK_PERIOD_S, _LOST_AFTER_S, _LOST_SHOWN_S = 0.1, 0.5, 2.0
_CHECK_SLIP_RAD = 0.03
# The paper's rule from stiffness to peak friction, fitted to asphalt and snow.
_PEAK_PER_STIFFNESS_RAD = 0.085
# Changes in steering (rad) and lateral acceleration (m/s2) that open the gate. A pose shows the
# slip directly, so with one the gate opens sooner, and for any steady turn as well.
_AIDED_GATE, _UNAIDED_GATE, _STEADY_TURN_MPS2 = (0.001, 0.15), (0.003, 0.4), 0.5
# Without a pose the curve takes many seconds to learn, and model errors mimic a new surface.
# A change then needs more evidence.
_UNAIDED_CHANGE_SHARE = 0.03


class Motion(NamedTuple):
    """One step's signals: means over the step, but the yaw rate at its end."""

    step_s: float
    steering_rad: float
    speed_mps: float
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float


class Lateral(NamedTuple):
    """What the filter has found besides the curve."""

    speed_mps: float
    speed_variance: float
    yaw_rate_radps: float
    yaw_rate_variance: float
    heading_offset_rad: float  # from the pose's heading to the car's axis
    steering_offset_rad: float  # true less measured, at the angle asked for
    pull_mps2: float  # leftward, from bank or wind


class FrictionFilter:
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self._settings = settings
        particles = settings.estimator.name != "ekf"
        self.bank = ParticleBank(settings, rng) if particles else HypothesisBank(settings)
        self._fill = filler(self.bank.step_input)
        self.restarts = 0
        self.problems: list[str] = []  # likely causes of a misfit, each with its cure
        self._basis = self.bank.tuning.basis
        self._probes = self._basis(np.array([_CHECK_SLIP_RAD, 0.1])).T
        self._recent = [0.0, 0.0]  # steering and yaw rate, lightly smoothed
        self._usual = [0.0, 0.0]  # the same over the last seconds
        self._quiet_s = self._since_lost_s = math.inf
        self._unseen_s = self._learned_s = self._unchecked_s = self._wrong_s = self._misfit = 0.0
        self._peak = 1.0

    def step(
        self, motion: Motion, pose_lateral_mps: float, pose_variance: float, fresh: bool
    ) -> None:
        """`fresh` says that steering and speed are recent enough to learn from."""
        step_s, sensors = motion.step_s, self._settings.sensors
        learning = self._excited(motion, aided=pose_variance < math.inf) and fresh
        self._unseen_s += step_s * (abs(motion.speed_mps) > 0.5)
        change = 0.0
        if learning:
            change, self._unseen_s = min(self._change_probability(), 0.5), 0.0
            change *= 1.0 if pose_variance < math.inf else _UNAIDED_CHANGE_SHARE
            self._learned_s += step_s
        share = NOMINAL_STEP_S / step_s
        proven = 1.2 * abs(motion.accel_x_mps2) / GRAVITY_MPS2  # the tires just gave that much
        self._fill(
            *motion[:4], max(LONGITUDINAL_PEAK_RATIO * self._peak, proven),
            motion.accel_y_mps2, sensors.accel_std_mps2**2 * share,
            motion.yaw_rate_radps, sensors.gyro_std_radps**2 * share,
            pose_lateral_mps, pose_variance, learning, change,
        )  # fmt: skip
        self.bank.step()
        self._guard(step_s, motion.speed_mps)

    @property
    def lateral_speed_mps(self) -> float:
        return self.bank.mean.item(at.LATERAL_SPEED)

    def lateral(self, steering_rad: float) -> Lateral:
        mean = self.bank.mean.tolist()
        speed_variance, yaw_rate_variance = self.bank.motion_variances
        offset_rad = mean[at.STEERING_OFFSET] + steering_rad * mean[at.STEERING_GAIN]
        return Lateral(
            mean[at.LATERAL_SPEED], speed_variance, mean[at.YAW_RATE], yaw_rate_variance,
            mean[at.HEADING_OFFSET], offset_rad, -mean[at.BANK],
        )  # fmt: skip

    def forget_motion(self, yaw_rate_radps: float) -> None:
        """After a gap in the data, lateral speed and yaw rate are unknown again."""
        self.bank.forget_motion(yaw_rate_radps)

    def friction(self, stamp_s: float) -> Friction:
        moments = self.bank.moments()
        mean, covariance = moments[0][at.WEIGHTS :].copy(), moments[1][at.WEIGHTS :, at.WEIGHTS :]
        # A change on a straight cannot be seen, so the band widens with the distance driven blind.
        change, prior = self._change_probability(), overall_prior(self._basis)
        away = prior.mean - mean
        covariance = (1 - change) * covariance + change * (prior.covariance + away * away[:, None])
        status = FrictionStatus.VALID
        if self._since_lost_s < _LOST_SHOWN_S:
            status = FrictionStatus.LOST
        elif self._learned_s < _KNOWN_AFTER_S or change > 0.5:
            status = FrictionStatus.UNKNOWN
        mean, residual_std = mean.reshape(2, -1), np.sqrt(moments[2])
        if self._basis.kind != "linear":
            return Friction.from_curve(stamp_s, self._basis, mean, covariance, residual_std, status)
        mean = np.maximum(mean, 1.0)
        usable = np.full(2, min(_PEAK_PER_STIFFNESS_RAD * mean.sum() / 2, 1.0))
        # The rule itself is rough: it rates ice, which starts steeply, far too high.
        usable_std = np.hypot(
            _PEAK_PER_STIFFNESS_RAD * math.sqrt(covariance.sum()) / 2, 0.15 * usable
        )
        plain = mean[:, 0], np.sqrt(covariance.diagonal()), usable, usable_std
        return Friction(stamp_s, self._basis, mean, covariance, residual_std, *plain, status)

    def _change_probability(self) -> float:
        return -math.expm1(-self._settings.estimator.surface_change_rate_hz * self._unseen_s)

    def _excited(self, motion: Motion, aided: bool) -> bool:
        """Judged on measurements, never on estimated slip, which would confirm its own errors.

        Without a pose only change counts: in a steady turn, slip, bank and grip look alike.
        """
        step_s, speed_mps, recent, usual = (
            motion.step_s,
            motion.speed_mps,
            self._recent,
            self._usual,
        )
        for i, value in ((0, motion.steering_rad), (1, motion.yaw_rate_radps)):
            recent[i] += (value - recent[i]) * step_s / _GATE_SMOOTHING_S
            usual[i] += (value - usual[i]) * step_s / _GATE_MEMORY_S
        steering_rad, accel_mps2 = _AIDED_GATE if aided else _UNAIDED_GATE
        noise_radps = 2 * self._settings.sensors.gyro_std_radps
        moved = (
            abs(recent[0] - usual[0]) > steering_rad
            or abs(recent[1] - usual[1]) * speed_mps > max(accel_mps2, noise_radps * speed_mps)
            or (aided and abs(recent[1]) * speed_mps > _STEADY_TURN_MPS2)
        )
        self._quiet_s = 0.0 if moved else self._quiet_s + step_s
        return self._quiet_s < _GATE_HOLD_S and speed_mps >= self._settings.estimator.min_speed_mps

    def _guard(self, step_s: float, speed_mps: float) -> None:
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
        plausible = (
            min(front, rear) / _CHECK_SLIP_RAD > 0.5
            and max(front, rear) / _CHECK_SLIP_RAD < 45.0
            and abs(mean[at.LATERAL_SPEED]) < 1.0 + 0.5 * abs(speed_mps)
            and abs(mean[at.BANK]) < 4.0
            and self._misfit < 40.0
        )
        self._wrong_s = 0.0 if plausible else self._wrong_s + self._unchecked_s
        self._unchecked_s = 0.0
        if self._wrong_s >= _LOST_AFTER_S or not math.isfinite(misfit + mean.sum()):
            self.bank.restart()
            self.restarts += 1
            self._since_lost_s = self._wrong_s = self._learned_s = self._misfit = 0.0
            self._peak = 1.0
