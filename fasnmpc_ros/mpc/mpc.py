"""The stochastic MPC proper: parameters in, one warm-started iteration, a plan out."""

import math
from statistics import NormalDist

import numpy as np

from fasnmpc_ros.model.friction import (
    LONGITUDINAL_PEAK_RATIO,
    LONGITUDINAL_SLOPE_RATIO,
    Friction,
    stability_bounds,
)
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import GRAVITY_MPS2, STEERING, VX, YAW, YAW_RATE, Array
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.mpc.curve import fit_curve
from fasnmpc_ros.mpc.solver import Solver
from fasnmpc_ros.settings.control import ControllerSettings
from fasnmpc_ros.settings.parameters import Settings

# RK4 is stable while rate times step stays under 2.78.
_MAX_RATE_TIMES_STEP = 2.0
_SEED_ITERATIONS = 4
_SLOPES = 1 / np.array(layout.KNEES_RAD * 2) / 2


def back_off_sigmas(settings: ControllerSettings) -> float:
    """How many standard deviations keep a constraint with the wanted probability."""
    epsilon = settings.violation_probability
    if settings.chance_bound == "cantelli":
        return math.sqrt((1 - epsilon) / epsilon)
    return NormalDist().inv_cdf(1 - epsilon)


class Mpc:
    def __init__(self, settings: Settings) -> None:
        self.solver = Solver(settings.controller.horizon_steps)
        self._plan: Plan | None = None
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        self._settings, vehicle, controller = settings, settings.vehicle, settings.controller
        self.sigmas = back_off_sigmas(controller)
        shared, limits = self.solver.shared, self.solver.limits
        shared["body"], shared["step_s"] = vehicle.body, controller.period_s
        shared["base_link_to_cog_m"] = vehicle.base_link_to_cog_m
        shared["root_weights"] = np.sqrt(controller.state_weights + controller.input_weights)
        limits["steering_rad"] = vehicle.max_steering_rad
        limits["steering_rate_radps"] = vehicle.max_steering_rate_radps
        limits["slip_angle_rad"], limits["sigmas"] = controller.max_slip_angle_rad, self.sigmas
        limits["corridor_margin_m"] = controller.max_corridor_margin_m
        limits["lateral_accel_mps2"], limits["sideslip_rad"] = 10 * GRAVITY_MPS2, 1.0
        self.solver.uncertainty["persistent"] = controller.covariance_model == "persistent"

    def set_friction(self, friction: Friction) -> None:
        vehicle, controller = self._settings.vehicle, self._settings.controller
        shared, uncertainty = self.solver.shared, self.solver.uncertainty
        weights, covariance = fit_curve(friction)
        uncertainty["curve_covariance"] = covariance.ravel()
        uncertainty["residual_variance"] = friction.residual_std**2
        slope, usable = max(float(weights @ _SLOPES), 1.0), max(friction.usable.sum() / 2, 0.05)
        shared["curve"] = weights
        shared["longitudinal_slope"] = LONGITUDINAL_SLOPE_RATIO * slope
        shared["longitudinal_peak"] = LONGITUDINAL_PEAK_RATIO * usable
        floor_mps = GRAVITY_MPS2 * slope * controller.period_s / _MAX_RATE_TIMES_STEP
        mass, inertia, front_m, rear_m = vehicle.body
        shared["lateral_floor_mps"] = floor_mps * max(mass * front_m * rear_m / inertia, 1.0)
        shared["longitudinal_floor_mps"] = floor_mps * LONGITUDINAL_SLOPE_RATIO
        if controller.stability_constraints:
            limits = self.solver.limits
            limits["lateral_accel_mps2"], limits["sideslip_rad"] = stability_bounds(usable)

    def forget(self) -> None:
        self._plan = None

    def solve(self, start_s: float) -> Plan | None:
        """Plan from `solver.start` along `solver.reference`; None if the solver fails.

        The solver works with the car at its origin, so large map coordinates cost no precision.
        """
        solver, step_s = self.solver, self._settings.controller.period_s
        origin = solver.start[:2].copy()
        iterations = 1 if self._warm_start(start_s, origin) else self._seed()
        solver.start[:2] = 0.0
        solved = all(
            solver.iterate(self._settings.controller.stochastic) for _ in range(iterations)
        )
        solver.start[:2] = origin
        self._plan = None
        if solved:
            states = solver.states.copy()
            states[:, :2] += origin
            self._plan = Plan(
                start_s, step_s, states, solver.covariances.copy(), solver.inputs.copy()
            )
        return self._plan

    def _warm_start(self, start_s: float, origin: Array) -> bool:
        plan, solver = self._plan, self.solver
        shifts = -1 if plan is None else round((start_s - plan.start_s) / plan.step_s)
        if plan is None or not 0 <= shifts < solver.steps // 2:
            return False
        solver.states[:, :2] = plan.states[:, :2] - origin
        for _ in range(shifts):
            solver.shift()
        x_m, y_m, yaw_rad = solver.states[0, :3].tolist()
        turns = round((solver.start[YAW] - yaw_rad) / math.tau)
        if turns:
            solver.states[:, YAW] += turns * math.tau
        # After a jump of the pose the old plan is a worse guess than the reference.
        return math.hypot(x_m, y_m) < self._settings.vehicle.wheelbase_m

    def _seed(self) -> int:
        """Start from the reference itself; returns how many iterations that needs."""
        solver, vehicle = self.solver, self._settings.vehicle
        yaw, speed, yaw_rate = solver.reference[:, 2:5].T
        solver.inputs[:], solver.states[:] = 0.0, 0.0
        ahead = vehicle.base_link_to_cog_m * np.column_stack((np.cos(yaw), np.sin(yaw)))
        solver.states[:, :2] = solver.reference[:, :2] + ahead
        solver.states[:, YAW], solver.states[:, VX], solver.states[:, YAW_RATE] = (
            yaw,
            speed,
            yaw_rate,
        )
        solver.states[:, STEERING] = np.arctan(
            vehicle.wheelbase_m * yaw_rate / np.maximum(speed, 0.1)
        )
        return _SEED_ITERATIONS
