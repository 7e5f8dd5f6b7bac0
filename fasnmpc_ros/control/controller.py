"""The whole controller: one object for the node, the simulation and your own programs."""

import logging
import math

import numpy as np

from fasnmpc_ros.control.delay import Predictor
from fasnmpc_ros.control.fallback import Move, braking_move, planned_move
from fasnmpc_ros.control.mpc import Mpc, Plan
from fasnmpc_ros.control.reference import Reference
from fasnmpc_ros.control.grip import GripFilter
from fasnmpc_ros.control.supervisor import Mode, Supervisor, stale
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.actuators import clip, lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING, VX, Command, State
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

_TIME_JUMP_S = 1.0
_ENGAGE_TIME_S = 0.5
_STANDING_MPS = 0.1
_MAX_SLIP, _MIN_SLIP_LIMIT_MPS = 0.08, 0.5
_STATE_LIMITS = np.array([1e8, 1e8, 1e6, 200.0, 200.0, 50.0, 2.0])


class Controller:
    """Give it inputs as they arrive, and call `step` once per period.

    The setters raise InputError for bad input, which then has no effect. `step` never raises.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._mpc = Mpc(self._settings)
        self._reset()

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
        if any(getattr(settings.controller, n) != getattr(self._settings.controller, n) for n in fixed):
            raise InputError("controller.period_s and horizon_steps need a new Controller")
        self._settings, self._fitted = settings, None
        self._mpc.configure(settings)

    def set_state(self, state: State) -> None:
        if state.mean.shape != (STATE_SIZE,) or state.covariance.shape != (STATE_SIZE, STATE_SIZE):
            raise InputError("a state has 7 entries and a 7 by 7 covariance")
        sane = (np.abs(state.mean) < _STATE_LIMITS).all() and math.isfinite(state.covariance.sum())
        if not (sane and math.isfinite(state.stamp_s) and state.input_age_s >= 0):
            raise InputError("the state holds a number that is not finite or not plausible")
        if not (abs(state.steering_offset_rad) < 1 and 0.5 < state.speed_scale < 2):
            raise InputError("the state's steering offset or speed scale is not plausible")
        if self._state is None or not 0 < self._state.stamp_s - state.stamp_s < _TIME_JUMP_S:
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
        if now_s < self._time_s - _TIME_JUMP_S:
            self._restart_clock(now_s)
        self._time_s = now_s if math.isfinite(now_s) else self._time_s
        state, friction = self._state, self._friction
        located = state is not None and (self._sent is not None or state.input_age_s < math.inf)
        if state is None or friction is None or not located or self._reference.path is None:
            inputs = {"state": located, "friction": friction, "trajectory": self._reference.path}
            self._supervisor.wait([name for name, value in inputs.items() if not value])
            return None
        faults = self._faults(state, friction)
        try:
            command = self._limited(self._move(state, friction, faults))
        except Exception as error:  # whatever it was, the car still needs a command
            logging.getLogger(__name__).debug("control step failed", exc_info=True)
            self._mpc.forget()
            self._reference.restart()
            self._supervisor.update(self._time_s, [*faults, f"internal error: {error!r}"], self._settings)
            command = self._coasting(state)
        self._sent = command
        if self._settings.controller.engaged:
            self._predictor.sent.add(self._time_s + self._settings.actuators.dead_time_s, command)
        return self._in_sensor_terms(command, state)

    def _reset(self) -> None:
        self._supervisor, self._reference, self._grip = Supervisor(), Reference(), GripFilter()
        self._predictor = Predictor(self._mpc.solver)
        self._state: State | None = None
        self._friction: Friction | None = None
        self._fitted: Friction | None = None
        self._plan: Plan | None = None
        self._sent: Command | None = None
        self._failed = False
        self._time_s = self._engaged_s = -math.inf
        self._mpc.forget()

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
        if not settings.controller.engaged:
            self._predictor.sent.clear()
            self._reference.restart()
            self._engaged_s = now_s
        compensate = settings.controller.delay_compensation
        start_s = now_s + settings.actuators.dead_time_s if compensate else now_s
        self._predictor.predict(now_s, start_s if compensate else -math.inf, settings)

        failure = ["the solver failed"]
        self._supervisor.update(now_s, faults + failure if self._failed else faults, settings)
        grip = self._grip.step(friction, self._mpc.sigmas, settings)
        stopping = self.mode is Mode.STOPPING
        self._reference.sample(start_s, solver.start, grip, stopping, settings, solver.reference)
        plan = self._mpc.solve(start_s)
        self._failed, self._plan = plan is None, plan or self._plan
        self._supervisor.update(now_s, faults + failure if self._failed else faults, settings)

        if solver.start[VX] < _STANDING_MPS and not solver.reference[1:, 3].any():
            return Move(0.0, -math.inf, -math.inf, -min(grip.planned_braking, 1.0))
        usable = self._plan is not None and not (self._failed and self.mode is Mode.STOPPING)
        move = planned_move(self._plan, start_s) if usable and self._plan else None
        return move or braking_move(solver.start, solver.reference, grip.planned_braking, settings)

    def _limited(self, move: Move) -> Command:
        """Apply the hard limits, and lead the steering target by the actuator's lag."""
        settings, vehicle, limits = self._settings, self._settings.vehicle, self._settings.controller
        step_s = limits.period_s
        _, _, _, vx, vy, yaw_rate, steering = self._mpc.solver.start.tolist()
        authority = min((self._time_s - self._engaged_s) / _ENGAGE_TIME_S, 1.0)
        rate = clip(move.steering_rate_radps, authority * vehicle.max_steering_rate_radps)
        lag_s = settings.actuators.steering_lag_s if limits.delay_compensation else 0.0
        target = steering + rate * step_s / lag_response(step_s, lag_s)
        accel = min(max(move.accel_mps2, -limits.max_deceleration_mps2), limits.max_acceleration_mps2)
        front_mps = math.cos(steering) * vx + math.sin(steering) * (vy + vehicle.cog_to_front_m * yaw_rate)
        slip_limit = authority * max(_MAX_SLIP * vx, _MIN_SLIP_LIMIT_MPS)
        front, rear = (
            min(max(ground + clip(slip * max(authority, 1e-9), slip_limit), 0.0), vehicle.max_speed_mps)
            / vehicle.wheel_radius_m
            for ground, slip in ((front_mps, move.front_slip_mps), (vx, move.rear_slip_mps))
        )
        speed = 0.0 if front == rear == 0 else max(vx + authority * accel * step_s, 0.0)
        command = Command(self._time_s, target, rate, front, rear, speed, authority * accel)
        if not math.isfinite(sum(command)):
            raise ArithmeticError("the command is not finite")
        return command

    def _coasting(self, state: State) -> Command:
        """The last resort: hold the steering and slow down gently."""
        settings, last = self._settings, self._sent
        braking_mps2 = min(settings.controller.max_deceleration_mps2, 1.0)
        speed_mps = last.speed_mps if last else float(state.mean[VX])
        speed_mps = max(speed_mps - braking_mps2 * settings.controller.period_s, 0.0)
        steering = last.steering_rad if last else float(state.mean[STEERING])
        wheel = speed_mps / settings.vehicle.wheel_radius_m
        return Command(self._time_s, steering, 0.0, wheel, wheel, speed_mps, -braking_mps2)

    def _in_sensor_terms(self, command: Command, state: State) -> Command:
        vehicle, scale = self._settings.vehicle, state.speed_scale
        top_radps = vehicle.max_speed_mps / vehicle.wheel_radius_m
        return command._replace(
            steering_rad=clip(command.steering_rad - state.steering_offset_rad, vehicle.max_steering_rad),
            front_wheel_radps=min(command.front_wheel_radps * scale, top_radps),
            rear_wheel_radps=min(command.rear_wheel_radps * scale, top_radps),
            speed_mps=min(command.speed_mps * scale, vehicle.max_speed_mps),
        )
