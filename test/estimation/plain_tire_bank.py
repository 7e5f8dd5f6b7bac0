"""tire_bank.c and kalman.h again, one filter at a time, in matrices. Only the model is shared."""

import math
from copy import deepcopy
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy.special import logsumexp

from fasnmpc_ros import Settings
from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction import tire_tuning as tuning
from fasnmpc_ros.estimation.friction.roads import roads_of
from fasnmpc_ros.estimation.friction.tire_model import interval

ROADS = roads_of(Settings().vehicle)
V, R, UNIT = at.LATERAL_SPEED, at.YAW_RATE, np.eye(at.SIZE)
RESIDUALS, ROAD = [at.FRONT_RESIDUAL, at.REAR_RESIDUAL], slice(at.CURVE, None)
NEGLIGIBLE = -60.0


def per_state(table, field, default):
    return np.array([getattr(table[i], field) if i in table else default for i in range(at.SIZE)])


@dataclass
class Filter:
    x: np.ndarray
    p: np.ndarray
    residual_variance: np.ndarray
    log_weight: float

    def condition(self, h, innovation, variance, held):
        c = self.p @ h
        self.x = self.x + (1 - held) * c * innovation / variance
        self.p = self.p - (1 - np.outer(held, held)) * np.outer(c, c) / variance

    def measure(self, h, innovation, noise, held):
        """Returns the negative log-likelihood by Huber's loss, times two."""
        variance, limit = h @ self.p @ h + noise, tuning.OUTLIER_SIGMAS
        sigmas = abs(innovation) / math.sqrt(variance)
        self.condition(h, innovation, variance * max(sigmas / limit, 1), held)
        return sigmas**2 - max(sigmas - limit, 0) ** 2 + math.log(variance)

    def reset(self, i, value, variance):
        self.x[i], self.p[i], self.p[:, i] = value, 0.0, 0.0
        self.p[i, i] = variance


def filters(gaussians):
    return [Filter(*fields) for fields in zip(*deepcopy(gaussians), strict=True)]


def mixed(parts):
    total = logsumexp([f.log_weight for f in parts])
    shares = [(math.exp(f.log_weight - total), f) for f in parts]
    x = sum(share * f.x for share, f in shares)
    p = sum(share * (f.p + np.outer(f.x - x, f.x - x)) for share, f in shares)
    return Filter(x, p, sum(share * f.residual_variance for share, f in shares), total)


class PlainTireBank:
    def __init__(self, settings):
        self.vehicle, self.model = settings.vehicle, interval()
        self.car = *settings.vehicle.body, settings.estimator.min_speed_mps / 2
        self.priors = filters(tuning.priors(ROADS))
        self.trends = np.zeros((2, len(self.priors), at.TRENDS))
        self.happened = set()

    def step(self, members, step_input):
        """The filters after one step from `members`."""
        self.step_input = step_input
        self.given = SimpleNamespace(**dict(zip(at.STEP_FIELDS, step_input, strict=True)))
        bank, count = filters(members), len(self.priors)
        now = mixed(bank)
        for k, prior in enumerate(self.priors):
            steady, change = bank[k], bank[count + k]
            if self.given.change_probability:
                change = mixed([change, self.on_new_road(now, prior, ROADS[k])])
            for f, trend in zip((steady, change), self.trends[:, k], strict=True):
                self.advance(f, prior, trend, ROADS[k])
            if change.log_weight >= steady.log_weight + 1:
                self.happened.add("promoted")
                steady = mixed([steady, change])
                change.log_weight = NEGLIGIBLE
            bank[k], bank[count + k] = steady, change
        total = logsumexp([f.log_weight for f in bank])
        for f in bank:
            f.log_weight -= total
        return bank

    def rolling_mps(self, x):
        return self.vehicle.cog_to_rear_m * x[R]

    def on_new_road(self, now, prior, road):
        given, f = self.given, deepcopy(now)
        f.x[ROAD], f.p[ROAD], f.p[:, ROAD] = prior.x[ROAD], prior.p[ROAD], prior.p[:, ROAD]
        if road.steering_gain:
            f.reset(at.BANK, 0.0, prior.p[at.BANK, at.BANK])
            f.reset(V, self.rolling_mps(f.x), (tuning.USUAL_SLIP_RAD / 3 * given.speed_mps) ** 2)
        odds = given.change_probability / (1 - given.change_probability)
        f.log_weight = math.log(odds * road.probability * road.change_share)
        if given.slippery and prior.x[at.REAR_SLIPPERINESS] < 2:
            f.log_weight = NEGLIGIBLE
        return f

    def held(self):
        given, held = self.given, per_state(tuning.LEARNED, "held", 0.0)
        if not given.learning:
            held[at.LEARNED :] = 1.0
            held[at.STEERING_GAIN] = not given.steered
        else:
            held[at.ACCEL_BIAS] = given.bias_held
        if given.steered or not given.fresh:
            held[at.STEERING_OFFSET] = 1.0
        if not given.fresh:
            held[[at.STEERING_GAIN, at.ACCEL_BIAS]] = 1.0
        return held

    def advance(self, f, prior, trend, road):
        given, held = self.given, self.held()
        aided = math.isfinite(given.pose_variance)
        if given.learning:
            memory_s = per_state(tuning.LEARNED, "memory_s", math.inf)
            if not aided:
                unaided_s = per_state(tuning.LEARNED, "unaided_memory_s", math.inf)
                memory_s = np.minimum(memory_s, unaided_s)
                f.log_weight -= road.unaided_toll_hz * given.step_s
            kept = 1 - given.step_s / memory_s
            f.x = prior.x + kept * (f.x - prior.x)
            f.p = prior.p + np.outer(kept, kept) * (f.p - prior.p)
        self.drift(f, aided)

        linearised_at = f.x.copy()
        value, slopes, trend[:] = (
            np.ravel(part) for part in self.model(f.x, self.step_input, self.car, trend)
        )
        slopes = slopes.reshape(3, -1)
        loss = f.measure(slopes[0], given.accel_y_mps2 - value[0], given.accel_variance, held)
        f.x[[V, R]] += value[1:] + slopes[1:] @ (f.x - linearised_at)
        transition = UNIT + UNIT[:, [V, R]] @ slopes[1:]
        f.p = transition @ f.p @ transition.T
        loss += f.measure(UNIT[R], given.yaw_rate_radps - f.x[R], given.yaw_rate_variance, held)
        if aided:
            h = UNIT[V] + given.speed_mps * UNIT[at.HEADING_OFFSET]
            h[at.IMU_AHEAD] = self.vehicle.wheelbase_m * given.yaw_rate_radps
            loss += f.measure(h, given.pose_lateral_mps - h @ f.x, given.pose_variance, held)

        if given.learning:
            squares = f.x[RESIDUALS] ** 2 + f.p.diagonal()[RESIDUALS]
            share = given.step_s / tuning.RESIDUAL_MEMORY_S
            f.residual_variance += share * (squares - f.residual_variance)
            f.log_weight -= given.evidence_share * loss / 2
        f.residual_variance = np.maximum(f.residual_variance, tuning.RESIDUAL_FLOOR_STD**2)
        if not aided:
            self.doubt_sliding(f, held)
        self.confine(f)
        f.log_weight = max(f.log_weight, NEGLIGIBLE)

    def drift(self, f, aided):
        given = self.given
        decay = np.exp(-given.step_s / per_state(tuning.DRIFTS, "decay_s", math.inf))
        before = np.zeros(at.SIZE)
        before[RESIDUALS], before[at.SLACK] = given.residual_variance, given.slack_variance
        before *= 1 - decay**2
        if aided or not given.learning:
            before[at.BANK] = tuning.FREE_BANK_DENSITY**2 * given.step_s
        density = per_state(tuning.DRIFTS, "density", 0.0)
        density += given.learning * per_state(tuning.LEARNED, "density", 0.0)
        after = density**2 * given.step_s
        after[RESIDUALS] += (1 - decay[RESIDUALS] ** 2) * f.residual_variance
        f.x = decay * f.x
        f.p = np.outer(decay, decay) * (f.p + np.diag(before)) + np.diag(after)

    def doubt_sliding(self, f, held):
        speed_mps = max(abs(self.given.speed_mps), 2 * self.car[4])
        usual_mps, sliding_mps = tuning.USUAL_SLIP_RAD * speed_mps, f.x[V] - self.rolling_mps(f.x)
        if excess_mps := sliding_mps - np.clip(sliding_mps, -usual_mps, usual_mps):
            self.happened.add("slid")
            variance = f.p[V, V] + (tuning.SLIP_DENSITY * speed_mps) ** 2 / self.given.step_s
            f.log_weight -= excess_mps**2 / variance / 2
            f.condition(UNIT[V], -excess_mps, variance, held)

    def confine(self, f):
        lowest = per_state(tuning.LEARNED, "lowest", -math.inf)
        highest = per_state(tuning.LEARNED, "highest", math.inf)
        for i in tuning.LEARNED:
            if beyond := f.x[i] - np.clip(f.x[i], lowest[i], highest[i]):
                self.happened.add("confined")
                f.x -= f.p[i] * beyond / f.p[i, i]
                f.x[: i + 1] = np.clip(f.x, lowest, highest)[: i + 1]
