"""The whole controller: one object for the node, the simulation and your own programs."""

import logging
import math

import numpy as np

from fasnmpc_ros.control import output
from fasnmpc_ros.control.fallback import Move, braking_move, planned_move
from fasnmpc_ros.control.supervisor import Mode, Supervisor, stale
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.guidance.grip import GripFilter
from fasnmpc_ros.guidance.reference import Reference
from fasnmpc_ros.guidance.speed import STANDING_MPS
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import STATE_SIZE, VX, Command, State
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.mpc.delay import Predictor
from fasnmpc_ros.mpc.mpc import Mpc
from fasnmpc_ros.settings.parameters import Settings

_TIME_JUMP_S = 1.0
_ENGAGE_TIME_S = 0.5
_STATE_LIMITS = np.array([1e8, 1e8, 1e6, 200.0, 200.0, 50.0, 2.0])


class Controller:
    """Give it inputs as they arrive, and call `step` once per period.

    The setters raise InputError for bad input, which then has no effect. `step` never raises.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._mpc = Mpc(self._settings)
        self._reset()

    def _reset(self) -> None:
        self._supervisor, self._reference, self._grip = Supervisor(), Reference(), GripFilter()
        self._predictor = Predictor(self._mpc.solver)
        self._state: State | None = None
        self._friction: Friction | None = None
        self._fitted: Friction | None = None
        self._plan: Plan | None = None
        self._sent: Command | None = None
        self._failed, self._top_mps = False, self._settings.vehicle.max_speed_mps
        self._time_s = self._engaged_s = -math.inf
        self._mpc.forget()

    @property
    def mode(self) -> Mode:
        return self._supervisor.mode

    @property
    def reason(self) -> str:
        """Why the mode is not TRACKING."""
        return self._supervisor.reason

    @property
    def plan(self) -> Plan | None:
        """The last good plan."""
        return self._plan

    def configure(self, settings: Settings) -> None:
        """Change weights, limits and modes between steps."""
        fixed = ("period_s", "horizon_steps")
        if any(
            getattr(settings.controller, n) != getattr(self._settings.controller, n) for n in fixed
        ):
            raise InputError("controller.period_s and horizon_steps need a new Controller")
        self._settings, self._fitted = settings, None
        self._mpc.configure(settings)

    def set_state(self, state: State) -> None:
        if state.mean.shape != (STATE_SIZE,) or state.covariance.shape != (STATE_SIZE, STATE_SIZE):
            raise InputError("a state has 7 entries and a 7 by 7 covariance")
        sane = (np.abs(state.mean) < _STATE_LIMITS).all() and math.isfinite(state.covariance.sum())
        if not (sane and math.isfinite(state.stamp_s) and state.input_age_s >= 0):
            raise InputError("the state holds a number that is not finite or not plausible")
        if not (
            abs(state.steering_offset_rad) < 1
            and 0.5 < state.speed_scale < 2
            and abs(state.lateral_pull_mps2) < 20
        ):
            raise InputError(
                "the state's steering offset, speed scale or lateral pull is not plausible"
            )
        if state.input_age_s == math.inf and self._sent is not None:
            return  # a restarted estimator that has no pose yet: dead reckoning knows better
        if self._state is None or not 0 <= self._state.stamp_s - state.stamp_s < _TIME_JUMP_S:
            self._state = state
            self._predictor.observe(state)

    def set_friction(self, friction: Friction) -> None:
        friction.check()
        self._friction = friction

    def set_trajectory(self, trajectory: Trajectory, now_s: float) -> None:
        self._reference.set_trajectory(trajectory, now_s, self._settings)
        self._supervisor.trajectory_arrived(now_s)

    def step(self, now_s: float) -> Command | None:
        """The command to send at `now_s`, or None while waiting. A jump back in time resets."""
        if not math.isfinite(now_s):
            return None
        if now_s < self._time_s - _TIME_JUMP_S:
            self._restart_clock(now_s)
        self._time_s = now_s
        state, friction = self._state, self._friction
        located = state is not None and state.input_age_s < math.inf
        if state is None or friction is None or not located or self._reference.path is None:
            inputs = {"state": located, "friction": friction, "trajectory": self._reference.path}
            self._supervisor.wait([name for name, value in inputs.items() if not value])
            return None
        settings, faults = self._settings, self._faults(state, friction)
        # A speed limit lowered while driving is reached by braking, not by locking the wheels.
        self._top_mps = max(settings.vehicle.max_speed_mps, min(self._top_mps, state.mean.item(VX)))
        try:
            move = self._move(state, friction, faults)
            authority = min((self._time_s - self._engaged_s) / _ENGAGE_TIME_S, 1.0)
            start = self._mpc.solver.start
            command = output.limited(self._time_s, move, start, authority, self._top_mps, settings)
        except Exception as error:  # whatever it was, the car still needs a command
            logging.getLogger(__name__).debug("control step failed", exc_info=True)
            self._mpc.forget()
            self._reference.restart()
            self._supervisor.update(self._time_s, [*faults, f"internal error: {error!r}"], settings)
            command = output.coasting(self._time_s, self._sent, state, settings)
        self._sent = command
        if settings.controller.engaged:
            self._predictor.sent.add(self._time_s + settings.actuators.dead_time_s, command)
        return output.in_sensor_terms(command, state, self._top_mps, settings)

    def _restart_clock(self, now_s: float) -> None:
        """Forget everything from the future, but keep a trajectory that may not be sent again."""
        path, state, friction = self._reference.path, self._state, self._friction
        self._reset()
        self._reference.path = path
        if state is not None and abs(state.stamp_s - now_s) < _TIME_JUMP_S:
            self.set_state(state)
            self._friction = friction

    def _faults(self, state: State, friction: Friction) -> list[str]:
        now_s, limit_s = self._time_s, self._settings.controller.input_timeout_s
        faults = stale("state", now_s - state.stamp_s, limit_s)
        faults = faults or stale("friction", now_s - friction.stamp_s, limit_s)
        faults += stale("the estimator's pose, steering or speed", state.input_age_s, limit_s)
        if state.stamp_s > now_s + limit_s:
            faults.append("state is stamped in the future: check use_sim_time and the clocks")
        if state.mean[VX] < -1.0:
            faults.append("the car is moving backwards")
        return faults + self._supervisor.trajectory_fault(now_s, self._settings.reference.timeout_s)

    def _move(self, state: State, friction: Friction, faults: list[str]) -> Move:
        settings, now_s, solver = self._settings, self._time_s, self._mpc.solver
        if friction is not self._fitted:
            self._mpc.set_friction(friction)
            self._fitted = friction
        solver.shared["lateral_pull_mps2"] = state.lateral_pull_mps2
        solver.limits["speed_mps"] = self._top_mps
        if not settings.controller.engaged:
            self._predictor.sent.clear()
            self._reference.restart()
            self._engaged_s = now_s
        compensate = settings.controller.delay_compensation
        start_s = now_s + settings.actuators.dead_time_s if compensate else now_s
        self._predictor.predict(now_s, start_s if compensate else -math.inf, settings)

        misplaced, failure = self._reference.track(solver.start, settings), ["the solver failed"]
        faults = faults + misplaced
        self._supervisor.update(now_s, faults + failure if self._failed else faults, settings)
        grip = self._grip.step(friction, self._mpc.sigmas, settings)
        stopping = self.mode is Mode.STOPPING or bool(misplaced)
        self._reference.sample(start_s, solver.start, grip, stopping, settings, solver.reference)
        plan = self._mpc.solve(start_s)
        self._failed, self._plan = plan is None, plan or self._plan
        self._supervisor.update(now_s, faults + failure if self._failed else faults, settings)

        if solver.start[VX] < STANDING_MPS and not solver.reference[1:, 3].any():
            return Move(0.0, -math.inf, -math.inf, -min(grip.planned_braking, 1.0))
        usable = self._plan is not None and not (self._failed and self.mode is Mode.STOPPING)
        move = planned_move(self._plan, start_s) if usable and self._plan else None
        return move or braking_move(solver.start, solver.reference, grip.planned_braking, settings)
