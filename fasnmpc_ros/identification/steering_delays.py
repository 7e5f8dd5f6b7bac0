"""Learns the steering's dead time and lag from the commands sent and the response."""

import math

import numpy as np

from fasnmpc_ros.identification.steering_limit import (
    GATES_MPS3,
    RATE_SHARES,
    UNGATED,
    SteeringLimit,
)
from fasnmpc_ros.identification.steering_models import SteeringModels
from fasnmpc_ros.model.actuators import Delays, lag_response
from fasnmpc_ros.model.signals import Array, Command
from fasnmpc_ros.settings.parameters import Settings

_DEAD_TIMES_S = np.arange(0.0, 0.61, 0.02)
_LAGS_S = (0.0, 0.01, 0.04, 0.07, 0.1, 0.14, 0.18, 0.22, 0.27, 0.33, 0.4, 0.5, 0.65, 0.8, 1.0)
# Play would otherwise pass for delay.
_PLAYS_RAD = np.array((0.0, 0.0015, 0.003, 0.005, 0.009))
_DEAD_TIME, _RATE, _PLAY, _LAG = range(4)  # axes of the bank

SAMPLE_S = 0.045
_SHORTEST_PERIOD_S = 0.01  # of the commands, which the estimator is not told
_OFFSET_MEMORY_S = 0.4  # slower differences between command and angle are no matter of delay
_BATCH_SAMPLES = 6
# The best model must beat "the angle stays as it is" by this factor. Where it does not, the
# steering is either still, or does not obey.
_OBEYED_SHARE, _SLOW_SHARE, _GROSS_RATIO = 0.3, 0.45, 2.0
_MOVING_RATIO = 1.1  # of the movement to that null error; for noise alone it is a half
# Of the movement. Fitted on random gates: what the bank misses of a limit between two of its own.
_USUAL_MISS_SHARE = 0.004
_PER_KINK = 6.0  # fitted on commands that are held up for as much as 0.2 s
_NOISE_KINKS, _NOISE_GROWTH = 6.0, 1.2  # assumed: from the least of some batches to the most
_RECENT_FORGETTING = 0.8
# A coarse sensor's steps reach the commands, and then pass for an answer to them.
_LEAST_STEPS, _ROUNDING_RAD = 1.2, 1e-7
_MAX_GAIN_ERROR = 0.2
_MODEL_ERROR_SHARE = 0.02  # of that same null error: no real actuator is in the bank
# Fitted on cars whose driven wheels also yaw them. With twice the second, gates are found late.
_DELAYS_PER_MISS, _LIMITS_PER_MISS = 2.0, 0.5
_BATCH_WEIGHT, _FORGETTING = 2.0, 0.985
# In natural logarithms of the odds.
_MAX_BATCH_EVIDENCE, _SWITCH_EVIDENCE, _REFINING_EVIDENCE = 8.0, 4.0, 1.5
_USUAL_PLAY_RAD = 0.003
_TOLD_WITHIN_S = 0.05  # fitted: with twice that, a gate on a car without the sensor is found late
_TOLD_ROUGHLY_S = 0.25  # assumed: about the most by which configured delays are off
_VALID_STD_S = 0.025
_MIN_BATCHES = 3


class SteeringDelays:
    """`delays` starts as configured, and changes only on clear evidence."""

    def __init__(self, settings: Settings) -> None:
        actuators = settings.actuators
        self.delays = Delays(actuators.dead_time_s, actuators.steering_lag_s)
        self.valid = False
        self.play_rad = 0.0
        self._dead_times_s = np.union1d(_DEAD_TIMES_S.round(2), [actuators.dead_time_s])
        self._lags_s = np.union1d(_LAGS_S, [actuators.steering_lag_s])
        self.limit = SteeringLimit()
        limits_radps = settings.vehicle.max_steering_rate_radps * RATE_SHARES
        self._models = SteeringModels(
            self._dead_times_s,
            limits_radps,
            GATES_MPS3,
            _PLAYS_RAD,
            self._lags_s,
            _SHORTEST_PERIOD_S,
        )
        self._squares, self._products = self._models.squares, self._models.products
        shape = self._squares.shape
        self._all_squares, self._all_products = np.zeros((2, *shape), np.float32)
        # A slow swing shows only the sum of dead time and lag, and at its onset a limit looks like
        # a longer lag. What was configured decides between them.
        off_s = np.abs(self._dead_times_s - self.delays.dead_time_s)[:, None, None]
        off_s = off_s + np.abs(self._lags_s - self.delays.lag_s)
        self._against = np.repeat(off_s / _TOLD_ROUGHLY_S, shape[_PLAY], axis=1)
        prior = np.minimum(off_s[:, None] / _TOLD_WITHIN_S, _MAX_BATCH_EVIDENCE)
        self._against_given_limit: Array = np.broadcast_to(prior, shape).astype(np.float32)
        self._batches = 0
        self._noise_kinks = math.inf  # the least of recent batches
        self._resolution_rad = math.inf  # the least change of the angle so far
        self._switched = False  # away from the configured delays
        self.interrupt()

    def interrupt(self) -> None:
        """The commands do not reach the car for now. What has been learned is kept."""
        self._models.clear()
        self._obedience = _Obedience()
        self._obedience_within_limits = _Obedience()
        self.observed_s = -math.inf
        self._angle_rad = 0.0
        self._change_rad = 0.0
        self._usual_rad = 0.0
        self._begin_batch()

    def sent(self, command: Command, measured_rad: float, rad_per_mps2: float) -> None:
        """Both in the sensor's terms."""
        self._models.add_command(command, measured_rad, rad_per_mps2)

    def observe(self, stamp_s: float, measured_rad: float) -> None:
        span_s = stamp_s - self.observed_s
        if span_s < SAMPLE_S or self._models.empty:
            return
        # After a gap, this starts the averages anew.
        share = lag_response(span_s, _OFFSET_MEMORY_S) if span_s < _OFFSET_MEMORY_S else 1.0
        moved_rad = measured_rad - self._usual_rad
        self._usual_rad += share * moved_rad
        self._models.add_measurement(stamp_s, share, moved_rad)
        if share < 1:
            self.limit.wait(span_s)
            self._moved += moved_rad**2
            self._null_error += (measured_rad - self._angle_rad) ** 2
            self._kinks += (measured_rad - self._angle_rad - self._change_rad) ** 2
            self._change_rad = measured_rad - self._angle_rad
            self._samples += 1
            if abs(measured_rad - self._angle_rad) > _ROUNDING_RAD:
                self._resolution_rad = min(
                    self._resolution_rad, abs(measured_rad - self._angle_rad)
                )
        self.observed_s = stamp_s
        self._angle_rad = measured_rad
        if self._samples == _BATCH_SAMPLES:
            if self._moved > self._samples * (_LEAST_STEPS * self._resolution_rad) ** 2:
                self._judge_batch()
            self._noise_kinks = min(self._kinks, _NOISE_GROWTH * self._noise_kinks + 1e-9)
            self._begin_batch()

    def _begin_batch(self) -> None:
        self._squares[:] = 0.0
        self._products[:] = 0.0
        self._moved = 0.0
        self._null_error = 0.0
        self._kinks = 0.0  # the sum of the angle's squared second differences
        self._samples = 0

    def _judge_batch(self) -> None:
        # The angle may differ from its command by a factor, which each model fits for itself.
        products = _FORGETTING * self._all_products + self._products
        squares = _FORGETTING * self._all_squares + self._squares
        gain = np.clip(products / (squares + 1e-20), 1 - _MAX_GAIN_ERROR, 1 + _MAX_GAIN_ERROR)
        errors = self._moved + gain * (gain * self._squares - 2 * self._products)
        errors = np.maximum(errors, 0.0)
        # Behind a limit the other models have fitted too low a gain, which must not outlast it.
        unscaled = np.maximum(self._moved + self._squares - 2 * self._products, 0.0)
        self._judge_limits(np.minimum(errors, unscaled))
        errors = np.minimum(errors[:, UNGATED].min(axis=_RATE), errors[:, self.limit.chosen])
        row, column = self._in_use()
        # A slow swing tells the models apart only roughly, so it counts only against a gross error
        # in delays that are only configured, or only guessed.
        gross = (
            not (self._switched and self.valid)
            and errors[row, :, column].min() > _GROSS_RATIO * errors.min()
        )
        if not self._obedience.holds(errors, self._moved, self._null_error, gross):
            return
        # Where no model fits for long, one that fits this batch closely does so by chance.
        errors += _MODEL_ERROR_SHARE * self._null_error
        errors += _DELAYS_PER_MISS * self._lasting_miss(self._obedience)
        evidence = np.minimum(_BATCH_WEIGHT * np.log(errors / errors.min()), _MAX_BATCH_EVIDENCE)
        self._against = _FORGETTING * self._against + evidence
        self._all_products = products
        self._all_squares = squares
        self._batches += 1
        self._conclude()

    def _judge_limits(self, errors: Array) -> None:
        """Each limit has delays of its own, or one that passed for a delay would never be found."""
        if not self._obedience_within_limits.holds(errors, self._moved, self._null_error, True):
            return
        floor = _MODEL_ERROR_SHARE * self._null_error + _USUAL_MISS_SHARE * self._moved
        floor += _LIMITS_PER_MISS * self._lasting_miss(self._obedience_within_limits)
        # A limit moves the wheels evenly. Commands that come late stop and start them.
        # That excuses only a misfit of the free steering.
        kinks = max(self._kinks - _NOISE_KINKS * self._noise_kinks, 0.0)
        floor += _PER_KINK * min(kinks, float(errors[:, UNGATED].min()))
        errors = errors + np.float32(floor)
        evidence = np.minimum(_BATCH_WEIGHT * np.log(errors / errors.min()), _MAX_BATCH_EVIDENCE)
        self._against_given_limit = against = _FORGETTING * self._against_given_limit + evidence
        least = against.min(axis=_DEAD_TIME).min(axis=(1, 2))
        against -= least[:, None, None]
        before = self.limit.chosen
        self.limit.weigh(least)
        if self.limit.chosen != before and not UNGATED[self.limit.chosen]:
            self._against = against[:, self.limit.chosen].astype(float)

    def _lasting_miss(self, obedience: "_Obedience") -> float:
        """The error to expect in this batch of even the best model, beyond the sensor's noise."""
        return max(obedience.miss_share * self._moved - self._noise_kinks, 0.0)

    def _in_use(self) -> tuple[np.intp, np.intp]:
        dead_time_s, lag_s = self.delays
        return self._dead_times_s.searchsorted(dead_time_s), self._lags_s.searchsorted(lag_s)

    def _conclude(self) -> None:
        # In a slow slalom, play and lag look alike. Most steerings have little play.
        against = self._against + _PLAYS_RAD[:, None] / _USUAL_PLAY_RAD
        if self.delays.lag_s > 0:
            # While a lag is made up for, a steering that obeys the commanded rate looks the same.
            against[:, :, self._lags_s == 0] = np.inf
        against -= against.min()
        pairs = against.min(axis=1)
        odds = np.exp(-pairs)
        odds /= odds.sum()
        dead_times_s, lags_s = self._dead_times_s[:, None], self._lags_s
        row, column = self._in_use()
        if pairs[row, column] > (_REFINING_EVIDENCE if self._switched else _SWITCH_EVIDENCE):
            self._switched = True
            # Of the pairs that fit about as well as the best, the one in their middle.
            apart_s = np.hypot(
                dead_times_s - _mean(odds, dead_times_s), lags_s - _mean(odds, lags_s)
            )
            row, column = np.unravel_index(
                np.where(pairs < 1, apart_s, np.inf).argmin(), pairs.shape
            )
            self.delays = Delays(float(self._dead_times_s[row]), float(lags_s[column]))
        totals_s = dead_times_s + lags_s
        total_std_s = math.sqrt(_mean(odds, (totals_s - sum(self.delays)) ** 2))
        dead_std_s = math.sqrt(_mean(odds, (dead_times_s - self.delays.dead_time_s) ** 2))
        known = total_std_s < _VALID_STD_S and dead_std_s < 2 * _VALID_STD_S
        self.valid = known and self._batches >= _MIN_BATCHES
        self.play_rad = float(
            _PLAYS_RAD[np.argmax(against[row, :, column] < pairs[row, column] + 1)]
        )


class _Obedience:
    """Whether the steering moves, and does so because of the commands.

    Among thousands of models one fits a single batch by chance. So the same one must also have
    fitted the batches before it.
    """

    def __init__(self) -> None:
        self._errors: Array | float = 0.0
        self._moved = 0.0
        self._null_error = 0.0
        self._batches = 0
        self.miss_share = 0.0  # of the recent movement, that the best model leaves unexplained

    def holds(self, errors: Array, moved: float, null_error: float, slow_too: bool) -> bool:
        self._errors = recent = _RECENT_FORGETTING * self._errors + errors
        self._moved = _RECENT_FORGETTING * self._moved + moved
        self._null_error = _RECENT_FORGETTING * self._null_error + null_error
        self._batches += 1
        if self._batches < _MIN_BATCHES or moved < _MOVING_RATIO * null_error:
            return False
        best = recent.argmin()
        self.miss_share = recent.item(best) / self._moved
        fitted = _fits(recent.item(best), self._moved, self._null_error)
        return fitted and _fits(errors.item(best), moved * slow_too, null_error)


def _fits(error: float, moved: float, null_error: float) -> bool:
    """In a slow swing the null error is mostly noise, which no model can beat by much."""
    slowly = min(null_error, _SLOW_SHARE * moved)
    return error < max(_OBEYED_SHARE * null_error, slowly)


def _mean(odds: Array, values: Array) -> float:
    return float((odds * values).sum())
