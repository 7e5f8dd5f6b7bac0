"""The stochastic MPC proper: one warm-started iteration from a start along a horizon."""

import math

import numpy as np

from fasnmpc_ros.model.actuators import Underway
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import Handling, Horizon, Start
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import POSITION, STEERING, VX, YAW, YAW_RATE, Array, State, X, Y
from fasnmpc_ros.mpc.back_off_adaptation import BackOffAdaptation
from fasnmpc_ros.mpc.feedforward import steering_rates_radps
from fasnmpc_ros.mpc.predictor import Predictor
from fasnmpc_ros.mpc.relaxation import Relaxation
from fasnmpc_ros.mpc.solver import Solver
from fasnmpc_ros.settings.parameters import Settings

_SEED_ITERATIONS = 4
_MIN_SEED_SPEED_MPS = 0.1


class Mpc:
    """Benchmarks and tests may give it another kind of `Solver`."""

    def __init__(self, settings: Settings, solver: Solver | None = None) -> None:
        self._solver = solver or Solver(settings.controller.horizon_steps)
        self._parameters = self._solver.parameters
        self._predictor = Predictor(self._parameters)
        self._times_s = settings.controller.period_s * np.arange(self._solver.steps + 1)
        self._plan: Plan | None = None
        self._back_offs = BackOffAdaptation(self._solver.steps)
        self._relaxation = Relaxation(self._solver)
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._friction: Friction | None = None
        self._parameters.set_settings(settings)

    def forget(self) -> None:
        """Start the next solve from the horizon, not from the last plan."""
        self._plan = None
        self._back_offs.interrupt()

    def predict(
        self, state: State, friction: Friction, underway: Underway, now_s: float, acts_at_s: float
    ) -> Start:
        """The state at `acts_at_s`, after the commands that are already on their way."""
        self._believe(friction)
        self._back_offs.observe(state)
        self._parameters.shared["lateral_pull_mps2"] = state.lateral_pull_mps2
        self._parameters.shared["pitching"] = state.pitching
        self._parameters.shared["forward_pull_mps2"] = underway.pull_mps2
        return self._predictor.predict(state, underway, now_s, acts_at_s, self._settings)

    def solve(
        self, start: Start, friction: Friction, horizon: Horizon, handling: Handling
    ) -> Plan | None:
        """None if the solver fails.

        The solver works with the car at its origin, so large map coordinates cost no precision.
        """
        self._believe(friction)
        gear = horizon.demand.gear
        self._parameters.set_handling(handling, start.mean, gear, friction, self._settings)
        self._parameters.set_revision(horizon)
        origin_m = start.mean[POSITION]
        self._load(start, horizon, friction)
        warm = self._warm_start(start.time_s, origin_m)
        if warm:
            self._relaxation.before()
        else:
            self._relaxation.restart()
            self._seed(gear)
        stochastic = self._settings.controller.stochastic
        iterations = 1 if warm else _SEED_ITERATIONS
        solved = all(self._solver.iterate(stochastic) for _ in range(iterations))
        if warm and solved:
            self._relaxation.after(self._settings.vehicle.max_steering_rate_radps)
        self._plan = self._read_plan(start.time_s, origin_m) if solved else None
        controller = self._settings.controller
        checked = stochastic and controller.engaged and controller.covariance_model == "persistent"
        if self._plan is not None and checked:
            self._back_offs.planned(self._plan)
        else:
            self._back_offs.interrupt()
        return self._plan

    def _believe(self, friction: Friction) -> None:
        if friction is not self._friction:
            self._parameters.set_friction(friction, self._settings)
            self._friction = friction

    def _load(self, start: Start, horizon: Horizon, friction: Friction) -> None:
        solver = self._solver
        solver.start[:] = start.mean
        solver.start[POSITION] = 0.0
        solver.covariances[0] = start.covariance
        solver.start_cross[:] = start.curve_covariance
        stages = solver.stages
        stages["x_m"] = horizon.x_m - start.mean[X]
        stages["y_m"] = horizon.y_m - start.mean[Y]
        stages["yaw_rad"] = horizon.yaw_rad
        stages["speed_mps"] = horizon.speed_mps
        stages["yaw_rate_radps"] = horizon.yaw_rate_radps
        stages["accel_mps2"] = horizon.accel_mps2
        stages["left_m"] = horizon.left_m
        stages["right_m"] = horizon.right_m
        stages["std_scale"] = self._back_offs.scales()
        stages["remaining_s"] = self._times_s[::-1]
        # Softening is for the feedback alone: the path's own bends are steered as briskly as ever.
        stages["steering_rate_radps"] = 0.0
        if share := self._parameters.softened_share:
            rates_radps = steering_rates_radps(horizon, self._times_s, friction, self._settings)
            stages["steering_rate_radps"] = share * rates_radps

    def _warm_start(self, start_s: float, origin_m: Array) -> bool:
        """Shift the last plan to the new start. False if it is no use as a guess."""
        plan, solver = self._plan, self._solver
        if plan is None:
            return False
        shifts = round((start_s - plan.start_s) / plan.step_s)
        if not 0 <= shifts < solver.steps // 2:
            return False
        solver.states[:, POSITION] = plan.states[:, POSITION] - origin_m
        for _ in range(shifts):
            solver.shift()
        first = solver.states[0]
        turns = round((solver.start[YAW] - first[YAW]) / math.tau)
        if turns:
            solver.states[:, YAW] += turns * math.tau
        # After a jump of the pose the old plan is a worse guess than the horizon.
        return math.hypot(first[X], first[Y]) < self._settings.vehicle.wheelbase_m

    def _seed(self, gear: int) -> None:
        """Guess that the car follows the horizon exactly."""
        vehicle = self._settings.vehicle
        stages, states = self._solver.stages, self._solver.states
        self._solver.inputs[:] = 0.0
        states[:] = 0.0
        states[:, X] = stages["x_m"] + vehicle.base_link_to_cog_m * np.cos(stages["yaw_rad"])
        states[:, Y] = stages["y_m"] + vehicle.base_link_to_cog_m * np.sin(stages["yaw_rad"])
        states[:, YAW] = stages["yaw_rad"]
        states[:, VX] = stages["speed_mps"]
        states[:, YAW_RATE] = stages["yaw_rate_radps"]
        speed_mps = gear * np.maximum(gear * stages["speed_mps"], _MIN_SEED_SPEED_MPS)
        states[:, STEERING] = np.arctan(vehicle.wheelbase_m * stages["yaw_rate_radps"] / speed_mps)

    def _read_plan(self, start_s: float, origin_m: Array) -> Plan:
        solver = self._solver
        states = solver.states.copy()
        states[:, POSITION] += origin_m
        step_s = self._settings.controller.period_s
        covariances, scales = solver.covariances.copy(), solver.stages["std_scale"][:, None, None]
        covariances[:, POSITION, :] *= scales
        covariances[:, :, POSITION] *= scales
        return Plan(start_s, step_s, states, covariances, solver.inputs.copy())
