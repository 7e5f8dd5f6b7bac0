"""The whole controller: one object for the node, the simulation and your own programs."""

import logging
import math

from fasnmpc_ros.control import output
from fasnmpc_ros.control.fallback import Move, braking_move, planned_move
from fasnmpc_ros.control.inputs import TIME_JUMP_S, Inputs
from fasnmpc_ros.control.supervisor import Mode, Supervisor
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.guidance.guidance import Guidance
from fasnmpc_ros.guidance.speed import STANDING_MPS
from fasnmpc_ros.model.actuators import CommandQueue
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import Horizon, Start
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import VX, Command, State
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.mpc.mpc import Mpc
from fasnmpc_ros.settings.parameters import Settings

_ENGAGE_TIME_S = 0.5


class Controller:
    """Give it inputs as they arrive, and call `step` once per period.

    The setters raise InputError for bad input, which then has no effect. `step` never raises.
    """

    def __init__(self, settings: Settings | None = None, *, mpc: Mpc | None = None) -> None:
        self._settings = settings or Settings()
        self._mpc = mpc or Mpc(self._settings)
        self._inputs = Inputs()
        self._reset()

    def _reset(self) -> None:
        self._supervisor = Supervisor()
        self._guidance = Guidance(self._settings)
        self._sent = CommandQueue()
        self._last: Command | None = None
        self._plan: Plan | None = None
        self._solved = True
        self._top_mps = self._settings.vehicle.max_speed_mps
        self._time_s = -math.inf
        self._engaged_s = -math.inf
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
        self._settings = settings
        self._guidance.configure(settings)
        self._mpc.configure(settings)

    def set_state(self, state: State) -> None:
        self._inputs.set_state(state, driving=self._last is not None)

    def set_friction(self, friction: Friction) -> None:
        friction.check()
        self._inputs.friction = friction

    def set_trajectory(self, trajectory: Trajectory, now_s: float) -> None:
        self._guidance.set_trajectory(trajectory, now_s)
        self._supervisor.trajectory_arrived(now_s)

    def step(self, now_s: float) -> Command | None:
        """The command to send at `now_s`, or None while waiting. A jump back in time resets."""
        if not math.isfinite(now_s):
            return None
        if now_s < self._time_s - TIME_JUMP_S:
            self._restart_clock(now_s)
        self._time_s = now_s
        state, friction, settings = self._inputs.state, self._inputs.friction, self._settings
        missing = self._inputs.missing()
        if self._guidance.trajectory is None:
            missing.append("trajectory")
        if state is None or friction is None or missing:
            self._supervisor.wait(missing)
            return None
        faults = self._inputs.faults(now_s, settings.controller.input_timeout_s)
        faults += self._supervisor.trajectory_fault(now_s, settings.reference.timeout_s)
        # A speed limit lowered while driving is reached by braking, not by locking the wheels.
        self._top_mps = max(settings.vehicle.max_speed_mps, min(self._top_mps, state.mean.item(VX)))
        try:
            command = self._cycle(state, friction, faults)
        except Exception as error:  # whatever it was, the car still needs a command
            logging.getLogger(__name__).debug("control step failed", exc_info=True)
            self._mpc.forget()
            self._guidance.restart()
            self._supervisor.update(now_s, [*faults, f"internal error: {error!r}"], settings)
            command = output.coasting(now_s, self._last, state, settings)
        self._last = command
        if settings.controller.engaged:
            self._sent.add(now_s + settings.actuators.dead_time_s, command)
        return output.in_sensor_terms(command, state, self._top_mps, settings)

    def _cycle(self, state: State, friction: Friction, faults: list[str]) -> Command:
        settings, now_s = self._settings, self._time_s
        if not settings.controller.engaged:
            self._sent.clear()
            self._guidance.restart()
            self._engaged_s = now_s
        acts_at_s = now_s
        if settings.controller.delay_compensation:
            acts_at_s += settings.actuators.dead_time_s

        start = self._mpc.predict(state, friction, self._sent, now_s, acts_at_s)
        misplaced = self._guidance.locate(start)
        self._supervise(faults + misplaced)
        stopping = self.mode is Mode.STOPPING or bool(misplaced)
        horizon = self._guidance.horizon(start, friction, stopping)
        plan = self._mpc.solve(start, friction, horizon, self._top_mps)

        self._solved = plan is not None
        self._plan = plan or self._plan
        self._supervise(faults + misplaced)
        move = self._move(start, horizon)
        authority = min((now_s - self._engaged_s) / _ENGAGE_TIME_S, 1.0)
        return output.limited(now_s, move, start.mean, authority, self._top_mps, settings)

    def _supervise(self, faults: list[str]) -> None:
        if not self._solved:
            faults = [*faults, "the solver failed"]
        self._supervisor.update(self._time_s, faults, self._settings)

    def _move(self, start: Start, horizon: Horizon) -> Move:
        braking_mps2 = self._guidance.braking_mps2
        if start.mean[VX] < STANDING_MPS and not horizon.speed_mps[1:].any():
            return Move(0.0, -math.inf, -math.inf, -min(braking_mps2, 1.0))
        given_up = not self._solved and self.mode is Mode.STOPPING
        move = None if self._plan is None or given_up else planned_move(self._plan, start.time_s)
        return move or braking_move(start.mean, horizon, braking_mps2, self._settings)

    def _restart_clock(self, now_s: float) -> None:
        """Forget everything from the future, but keep a trajectory that may not be sent again."""
        trajectory = self._guidance.trajectory
        self._reset()
        self._inputs.forget_unless_from(now_s)
        if trajectory is not None:
            self._guidance.set_trajectory(trajectory, now_s)
