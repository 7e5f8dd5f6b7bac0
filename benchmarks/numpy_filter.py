"""The GP particle filter in plain vectorised numpy: a peer in speed, and the tests' reference.

Its model and Jacobian are derived by hand, apart from the generated ones, for a moving car.
"""

import math

import numpy as np

from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.estimation.friction.gaussians import Gaussians
from fasnmpc_ros.estimation.friction.tuning import TUNINGS
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

V, R, W = at.LATERAL_SPEED, at.YAW_RATE, at.WEIGHTS
RESIDUALS = [at.FRONT_RESIDUAL, at.REAR_RESIDUAL]


class NumpyFilter:
    def __init__(
        self, settings: Settings, priors: Gaussians, members: Gaussians, rng: np.random.Generator
    ) -> None:
        self._body, self._tuning, self._priors, self._rng = (
            settings.vehicle.body,
            TUNINGS["gp"],
            priors,
            rng,
        )
        self.x, self.p, self.residual_variance, self.log_weight = (np.array(f) for f in members)
        self._time_constant_s, self._density = self._tuning.drift()
        self.mean = np.zeros(self.x.shape[1])

    def step(self, step_input: Array) -> None:
        given = dict(zip(at.STEP_FIELDS, step_input.tolist(), strict=True))
        count, self._learning = len(self.x), bool(given["learning"])
        uniform, normal = self._rng.random(count + 1), self._rng.standard_normal(count)
        self._jump(given["change_probability"], uniform[:count])
        self._drift(given["step_s"])
        value, jacobian = self.interval(given)
        before = self.x.copy()
        self._measure(jacobian[:, 0], given["accel_y_mps2"] - value[:, 0], given["accel_variance"])
        self.x[:, [V, R]] += value[:, 1:] + np.einsum(
            "kij,kj->ki", jacobian[:, 1:], self.x - before
        )
        self.p[:, :2] += jacobian[:, 1:] @ self.p
        self.p[:, :, :2] += self.p @ jacobian[:, 1:].transpose(0, 2, 1)
        unit = np.eye(self.x.shape[1])
        self._measure(unit[R], given["yaw_rate_radps"] - self.x[:, R], given["yaw_rate_variance"])
        if given["pose_variance"] < math.inf:
            row = unit[V] + given["speed_mps"] * unit[at.HEADING_OFFSET]
            self._measure(row, given["pose_lateral_mps"] - self.x @ row, given["pose_variance"])
        if self._learning:
            seen = self.x[:, RESIDUALS] ** 2 + self.p[:, RESIDUALS, RESIDUALS]
            self.residual_variance += (
                given["step_s"] / self._tuning.residual_memory_s * (seen - self.residual_variance)
            )
            self.residual_variance = np.maximum(
                self.residual_variance, self._tuning.residual_floor_std**2
            )
            self._draw(normal)
        self._resample(uniform[count])

    def interval(self, given: dict[str, float]) -> tuple[Array, Array]:
        """Accelerometer reading and the two motion increments, with their Jacobian."""
        step_s, both = given["step_s"], self._rates(given)
        implicit = np.eye(2) - step_s / 2 * both[:, 1:, 1:3]
        moved = step_s * np.linalg.solve(implicit, both[:, 1:])
        result = np.concatenate((both[:, :1] + both[:, :1, 1:3] @ moved / 2, moved), axis=1)
        return result[:, :, 0], result[:, :, 1:]

    def _rates(self, given: dict[str, float]) -> Array:
        """Each quantity is carried as its value in column 0, and its gradient after that."""
        x, basis, (mass, inertia, front_m, rear_m) = self.x, self._tuning.basis, self._body
        speed, along = given["speed_mps"], given["accel_x_mps2"] / GRAVITY_MPS2

        def state(index: int) -> Array:
            result = np.zeros((len(x), x.shape[1] + 1))
            result[:, 0], result[:, 1 + index] = x[:, index], 1.0
            return result

        def through(a: Array, value: Array, slope: Array) -> Array:
            return np.column_stack((value, slope[:, None] * a[:, 1:]))

        def product(a: Array, b: Array) -> Array:
            return np.column_stack((a[:, 0] * b[:, 0], a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:]))

        steering = given["steering_rad"] * state(at.STEERING_GAIN) + state(at.STEERING_OFFSET)
        steering[:, 0] += given["steering_rad"]
        share, forces = math.sqrt(max(1 - (along / given["longitudinal_peak"]) ** 2, 1e-6)), []
        for axle, (arm_m, other_m) in enumerate(((front_m, rear_m), (-rear_m, -front_m))):
            ratio = (state(V) + arm_m * state(R)) / speed
            slip = (axle == 0) * steering - through(
                ratio, np.arctan(ratio[:, 0]), 1 / (1 + ratio[:, 0] ** 2)
            )
            z, order = (
                np.tanh(slip[:, :1] / basis.scale_rad),
                np.pi / 2 * np.arange(1, basis.size + 1),
            )
            first = W + axle * basis.size
            weights, sines = x[:, first : first + basis.size], np.sin(order * z)
            slope = (weights * order * np.cos(order * z) * (1 - z**2)).sum(axis=1) / basis.scale_rad
            curve = through(slip, (weights * sines).sum(axis=1), slope)
            curve[:, 1 + first : 1 + first + basis.size] = sines
            load = 1 - at.HEIGHT_PER_WHEELBASE * (front_m + rear_m) * along / other_m
            friction = load * share * curve + state(RESIDUALS[axle])
            forces.append(GRAVITY_MPS2 * abs(other_m) / (front_m + rear_m) * friction)
        cos, sin = np.cos(steering[:, 0]), np.sin(steering[:, 0])
        drive = GRAVITY_MPS2 * rear_m / (front_m + rear_m) * along
        front = product(forces[0], through(steering, cos, -sin)) + drive * through(
            steering, sin, cos
        )
        lateral = front + forces[1]
        reading = lateral + product(lateral, state(at.ROLL_GAIN)) + state(at.ACCEL_BIAS)
        turning = mass / inertia * (front_m * front - rear_m * forces[1])
        return np.stack((reading, lateral - speed * state(R) - state(at.BANK), turning), axis=1)

    def _jump(self, change: float, uniform: Array) -> None:
        if change == 0:
            return
        proposed, priors = max(self._tuning.jump_share, min(4 * change, 0.5)), self._priors
        jumps, classes = uniform < proposed, len(priors.mean)
        chosen = (uniform[jumps] / proposed * classes).astype(int)
        self.x[jumps, W:] = priors.mean[chosen, W:]
        self.p[jumps, W:], self.p[jumps, :, W:] = (
            priors.covariance[chosen, W:],
            priors.covariance[chosen, :, W:],
        )
        self.log_weight[jumps] += math.log(change * classes / proposed) + priors.log_weight[chosen]
        self.log_weight[~jumps] += math.log((1 - change) / (1 - proposed))

    def _drift(self, step_s: float) -> None:
        decay, added = np.exp(-step_s / self._time_constant_s), self._density**2 * step_s
        added[W:] *= self._learning
        self.x *= decay
        self.p *= decay * decay[:, None]
        diagonal = np.einsum("kii->ki", self.p)
        diagonal += added
        diagonal[:, RESIDUALS] += (1 - decay[RESIDUALS] ** 2) * self.residual_variance

    def _measure(self, row: Array, innovation: Array, noise: float) -> None:
        c = (self.p @ row[..., None])[:, :, 0]
        variance, limit = (c * row).sum(axis=1) + noise, self._tuning.outlier_sigmas
        sigmas = np.abs(innovation) / np.sqrt(variance)
        loss = np.where(sigmas > limit, limit * (2 * sigmas - limit), sigmas**2)
        self.log_weight -= self._learning * (loss + np.log(variance)) / 2
        self._condition(c, variance * np.maximum(sigmas / limit, 1), innovation)

    def _condition(self, c: Array, variance: Array, innovation: Array) -> None:
        gain = c / variance[:, None]
        step, change = gain * innovation[:, None], gain[:, :, None] * c[:, None]
        if not self._learning:
            step[:, W:], change[:, W:, W:] = 0.0, 0.0
        self.x += step
        self.p -= change

    def _draw(self, normal: Array) -> None:
        variance, kernel = self.p[:, V, V], self._tuning.kernel_std_mps**2
        wide = variance > 2 * kernel
        if wide.any():
            total = variance**2 / np.maximum(variance - kernel, kernel)
            self._condition(self.p[:, V] * wide[:, None], total, np.sqrt(total) * normal)

    def _resample(self, uniform: float) -> None:
        weight, count = np.exp(self.log_weight - self.log_weight.max()), len(self.x)
        weight /= weight.sum()
        self.mean, self.log_weight = weight @ self.x, np.log(weight + 1e-300)
        if 1 / (weight @ weight) < count / 2:
            chosen = np.searchsorted(
                weight.cumsum(), (np.arange(1, count + 1) - uniform) / count
            ).clip(0, count - 1)
            self.x, self.p, self.residual_variance = (
                self.x[chosen],
                self.p[chosen],
                self.residual_variance[chosen],
            )
            self.log_weight = np.full(count, -math.log(count))
