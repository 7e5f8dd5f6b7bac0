"""The whole controller: one object for the node, the simulation and your own programs."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from fasnmpc_ros.control import output
from fasnmpc_ros.control.drives.drive import Drive
from fasnmpc_ros.control.drives.pedal_drive import PedalDrive
from fasnmpc_ros.control.drives.speed_drive import SpeedDrive
from fasnmpc_ros.control.drives.wheel_drive import WheelDrive
from fasnmpc_ros.control.fallback import Move, braking_move, planned_move, standing_move
from fasnmpc_ros.control.preview import with_enough_preview
from fasnmpc_ros.control.steering.excitation import ActiveExcitation
from fasnmpc_ros.control.steering.steering import Steering
from fasnmpc_ros.control.supervision.heartbeat import Heartbeat, may_be_quiet
from fasnmpc_ros.control.supervision.inputs import Inputs
from fasnmpc_ros.control.supervision.supervisor import Mode, Supervisor
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.guidance.grip.grip_file import load_grip, save_grip
from fasnmpc_ros.guidance.grip.hints import Hints
from fasnmpc_ros.guidance.grip.memory import GripMemory
from fasnmpc_ros.guidance.guidance import Guidance
from fasnmpc_ros.guidance.progress.route import Prepared
from fasnmpc_ros.guidance.progress.watchdog import Findings
from fasnmpc_ros.guidance.speed.speed import STANDING_MPS, SpeedLimit
from fasnmpc_ros.model.actuators import Delays, Timeline, Underway, clip
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.hint import GripHint
from fasnmpc_ros.model.horizon import Handling, Horizon, Start
from fasnmpc_ros.model.learned import Learned
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.model.remembered import RememberedGrip
from fasnmpc_ros.model.signals import VX, Command, State
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.mpc.mpc import Mpc
from fasnmpc_ros.settings.parameters import Settings

_ENGAGE_TIME_S = 0.5
_COMMANDS_KEPT_S = 4.0


class Controller:
    """Give it inputs as they arrive, and call `step` once per period.

    The setters raise InputError for bad input, which then has no effect. `step` never raises.
    """

    def __init__(self, settings: Settings | None = None, *, mpc: Mpc | None = None) -> None:
        self._given = settings or Settings()
        self._settings = self._given if mpc else with_enough_preview(self._given)
        self._mpc = mpc or Mpc(self._settings)
        self._inputs = Inputs()
        self._memory = GripMemory(self._settings.vehicle.wheelbase_m)
        name = self._settings.reference.grip_map_file
        self._grip_file = Path(name).expanduser() if name else None
        self._simulated = self._settings.reference.simulated_road
        if self._grip_file and (stored := load_grip(self._grip_file, self._simulated)):
            self._memory.fill(stored)
        self._prepared: Prepared | None = None
        self._speed_limit = SpeedLimit()
        self._cancelled = False
        self._trajectory_s = 0.0  # its stamp, as given
        self._reset()

    def _reset(self) -> None:
        self._supervisor = Supervisor()
        self._hints = Hints()
        self._guidance = Guidance(self._settings, self._memory, self._hints)
        self._heartbeat = Heartbeat()
        self._excitation = ActiveExcitation()
        self._steering = Steering(self._settings)
        self._drive = _drive_for(self._settings)
        # In the model's terms, for predictions. The steering's chain learns in the sensor's.
        self._sent: Timeline[Command] = Timeline()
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
        plan, offset_s = self._plan, self._inputs.clock.offset_s
        return replace(plan, start_s=plan.start_s - offset_s) if plan and offset_s else plan

    @property
    def progress(self) -> Progress | None:
        """As of the last step. None until there has been one on the trajectory in force."""
        state = self._inputs.state
        progress = self._guidance.progress(state.mean.item(VX)) if state else None
        if progress and (self._cancelled or self.mode is Mode.STOPPING):
            cause = "cancelled" if self._cancelled else "fault"
            return replace(progress, cancelled=self._cancelled, speed_limited_by=cause)
        if progress and self._drive.motor.binds:
            return replace(progress, speed_limited_by="drive")
        return progress

    @property
    def learned(self) -> Learned:
        """What driving has shown of the steering, the pedals and the slope."""
        learner = self._steering.chain.learner
        return Learned(
            *self._steering.delays,
            learner.play_rad,
            learner.valid and self._settings.actuators.learn_delays,
            self._steering.oscillation.softening,
            self._drive.pull_mps2,
            *self._drive.gains,
            self._inputs.state.wheel_play_rad if self._inputs.state else 0.0,
        )

    def remembered_grip(self) -> RememberedGrip:
        return self._memory.contents()

    def grip_hints(self) -> tuple[GripHint, ...]:
        """Those that have neither expired nor been refuted, oldest first."""
        offset_s = self._inputs.clock.offset_s
        return tuple(h._replace(stamp_s=h.stamp_s - offset_s) for h in self._hints.in_force())

    def save_grip(self) -> None:
        """Write `reference.grip_map_file`, if there is one. Any thread may call this."""
        if self._grip_file:
            save_grip(self._grip_file, self.remembered_grip(), self._simulated)

    def configure(self, settings: Settings) -> None:
        """Change weights, limits and modes between steps."""
        fixed = ("period_s", "horizon_steps")
        if any(
            getattr(settings.controller, n) != getattr(self._given.controller, n) for n in fixed
        ):
            raise InputError("controller.period_s and horizon_steps need a new Controller")
        steps = self._settings.controller.horizon_steps
        settings = replace(settings, controller=replace(settings.controller, horizon_steps=steps))
        old = self._settings.actuators
        if replace(settings.actuators, learn_delays=old.learn_delays) != old:
            self._steering = Steering(settings)
            self._drive = _drive_for(settings)
        self._settings = self._steering.settings = self._drive.settings = settings
        self._guidance.configure(settings)
        self._mpc.configure(settings)

    def set_state(self, state: State) -> None:
        self._inputs.set_state(state, driving=self._last is not None)

    def set_friction(self, friction: Friction) -> None:
        friction.check()
        self._inputs.friction = friction

    def set_faults(self, faults: list[str]) -> None:
        """What only the caller can know to be wrong. If it lasts, the car stops."""
        self._inputs.outside_faults = list(faults)

    def add_grip_hint(self, hint: GripHint) -> None:
        hint.check()
        self._hints.add(hint._replace(stamp_s=self._inputs.steady_s(hint.stamp_s)))

    def set_speed_limit(self, limit_mps: float = math.inf, share: float = 1.0) -> None:
        """Drive at most this fast, and at most this share of the trajectory's speeds."""
        if not (limit_mps >= 0 and 0 <= share <= 1):
            raise InputError(
                f"a speed limit is not negative, and its share lies between 0 and 1: "
                f"not {limit_mps} and {share}"
            )
        self._speed_limit = SpeedLimit(limit_mps, share)

    def cancel(self) -> None:
        """Stop along the path, and stand until another trajectory comes, or until `resume`."""
        self._cancelled = True

    def resume(self) -> None:
        self._cancelled = False

    def change_frame(self) -> None:
        """Forget every place. The next state and trajectory will be in another frame."""
        self._grip_file = None  # its places are in the old frame, and must not be overwritten
        self._memory = GripMemory(self._settings.vehicle.wheelbase_m)
        self._hints = Hints()
        self._guidance = Guidance(self._settings, self._memory, self._hints)
        self._prepared = None
        self._plan = None
        self._mpc.forget()

    def prepare_trajectory(self, trajectory: Trajectory) -> None:
        """Do the slow part of `set_trajectory` beforehand. Any thread may call this."""
        self._prepared = self._guidance.prepare(trajectory)

    def set_trajectory(self, trajectory: Trajectory, now_s: float) -> None:
        prepared, self._prepared = self._prepared, None
        if prepared is None or prepared.trajectory is not trajectory:
            prepared = self._guidance.prepare(trajectory)
        self._trajectory_s = trajectory.stamp_s
        if self._inputs.clock.offset_s:
            now_s = self._inputs.steady_s(now_s)
            stamp_s = self._inputs.steady_s(trajectory.stamp_s)
            prepared = prepared._replace(trajectory=replace(trajectory, stamp_s=stamp_s))
        now_s = max(now_s, self._time_s)
        repeated = self._guidance.set_route(prepared, now_s)
        self._cancelled &= repeated
        self._heartbeat.arrived(now_s, repeated, self._settings.reference.timeout_s)

    def step(self, now_s: float) -> Command | None:
        """The command to send at `now_s`, or None while waiting.

        The clock may be set back. If the car jumps with it, all starts afresh.
        """
        if not math.isfinite(now_s):
            return None
        clock_s = now_s
        now_s, renewed = self._inputs.tick(clock_s, self._settings.controller.period_s)
        if renewed:
            self._start_afresh(now_s)
        self._time_s = now_s
        state, friction, settings = self._inputs.state, self._inputs.friction, self._settings
        missing = self._inputs.missing()
        if self._guidance.trajectory is None:
            missing.append("trajectory")
        if state is None or friction is None or missing:
            self._supervisor.wait(missing, self._inputs.cautions())
            return None
        faults = self._inputs.faults(now_s, settings)
        if not (self._cancelled or may_be_quiet(self._guidance.trajectory, state, settings)):
            reference = settings.reference
            faults += self._heartbeat.faults(now_s, reference.timeout_s, reference.streams)
        # A speed limit lowered while driving is reached by braking, not by locking the wheels.
        speed_mps = abs(state.mean.item(VX))
        self._top_mps = max(settings.vehicle.max_speed_mps, min(self._top_mps, speed_mps))
        try:
            command = self._cycle(state, friction, faults)
        except Exception as error:  # whatever it was, the car still needs a command
            logging.getLogger(__name__).debug("control step failed", exc_info=True)
            self._mpc.forget()
            self._guidance.restart()
            self._supervisor.update(now_s, [*faults, f"internal error: {error!r}"], [], settings)
            command = output.coasting(now_s, self._last, state, settings)
        self._last = command
        return self._send(command, state)._replace(stamp_s=clock_s)

    def _send(self, command: Command, state: State) -> Command:
        """The command in the car's terms. What will reach the wheels is kept for predictions."""
        settings, chain, speed_mps = self._settings, self._steering.chain, state.mean.item(VX)
        wish = output.in_sensor_terms(
            command, self._steering.completed(state), self._top_mps, settings
        )
        if not settings.controller.engaged:
            return wish
        # A gate that is only learned is left to act, or its going would never be seen.
        within_rad = chain.passing_rad(wish, speed_mps, Gate.of(settings.actuators))
        sent = wish._replace(steering_rad=within_rad)
        withheld_rad = wish.steering_rad - chain.passing_rad(sent, speed_mps, chain.gate)
        passed = command._replace(steering_rad=command.steering_rad - withheld_rad)
        self._sent.add(self._time_s, passed)
        self._sent.forget_before(self._time_s - _COMMANDS_KEPT_S)
        self._steering.sent(sent, state)
        return sent

    def _cycle(self, state: State, friction: Friction, faults: list[str]) -> Command:
        settings, now_s = self._settings, self._time_s
        self._observe(state, friction, faults)
        state = self._steering.completed(state)
        delays = Delays(0, 0)
        if settings.controller.delay_compensation:
            delays = self._steering.planned_delays(state.mean.item(VX))
        acts_at_s = now_s + delays.dead_time_s

        underway = self._underway(acts_at_s, delays.lag_s)
        start = self._mpc.predict(state, friction, underway, now_s, acts_at_s)
        findings = self._guidance.locate(state, start)
        self._supervise(faults, findings)
        stopping = self.mode is Mode.STOPPING or bool(findings.faults) or self._cancelled
        horizon = self._guidance.horizon(
            start, self._drive.predict(start, now_s), friction, stopping
        )
        handling = self._handling(start)
        plan = self._mpc.solve(start, friction, horizon, handling)

        self._solved = plan is not None
        if plan is not None:
            self._plan = plan
            self._steering.oscillation.planned(plan, horizon)
        self._supervise(faults, findings)
        return self._command(start, horizon, friction, delays.lag_s)

    def _observe(self, state: State, friction: Friction, faults: list[str]) -> None:
        engaged = self._settings.controller.engaged
        if not engaged:
            self._sent.clear()
            self._guidance.restart()
            self._engaged_s = self._time_s
        drive = self._drive
        if isinstance(drive, WheelDrive) and not drive.suits(self._steering.delays.dead_time_s):
            # The plan's wheel speeds would come at the wrong time, so they are sent as a speed.
            self._drive = SpeedDrive(self._settings)
            self._drive.gear = drive.gear
        self._drive.observe(state, friction)
        self._steering.observe(state, friction, obeyed=engaged and not faults)
        if changes_rad := self._steering.chain.follow_gate():
            for sent_s, command in self._sent.items():
                angle_rad = command.steering_rad + changes_rad.get(sent_s, 0.0)
                self._sent.add(sent_s, command._replace(steering_rad=angle_rad))
        self._guidance.speed_limit = self._speed_limit
        self._guidance.gate = self._steering.chain.gate
        self._guidance.limit_steering(self._steering.chain.rate_limit_radps)
        self._guidance.most_braking_mps2 = self._drive.brakes.most_mps2
        self._guidance.pull_mps2 = self._drive.pull_mps2
        self._guidance.shifting = self._drive.shifting
        if self._steering.yielding:
            self._guidance.yield_to_driver()

    def _handling(self, start: Start) -> Handling:
        steering = self._steering
        return Handling(
            self._top_mps,
            steering.bandwidth_radps,
            self._drive.follows_plan,
            steering.delay_std_s,
            *steering.limits(start.mean.item(VX)),
        )

    def _underway(self, acts_at_s: float, led_s: float) -> Underway:
        drive = self._drive
        forecast = drive.forecast(self._time_s, acts_at_s)
        steering = self._steering.delays
        return Underway(
            self._sent,
            steering,
            drive.delays.dead_time_s,
            forecast,
            drive.pull_mps2,
            steering.lag_s - led_s,
            self._steering.chain.rate_limit_radps,
        )

    def _supervise(self, faults: list[str], findings: Findings) -> None:
        steering = self._steering.findings()
        faults = faults + findings.faults + steering.faults
        if not self._solved:
            faults.append("the solver failed")
        cautions = self._inputs.cautions() + findings.cautions + steering.cautions
        cautions += self._drive.cautions()
        self._supervisor.update(self._time_s, faults, cautions, self._settings)

    def _command(self, start: Start, horizon: Horizon, friction: Friction, lag_s: float) -> Command:
        settings, now_s = self._settings, self._time_s
        move = self._move(start, horizon)
        authority = min((now_s - self._engaged_s) / _ENGAGE_TIME_S, 1.0)
        drive = self._drive.command(now_s, horizon.demand, move, start, authority)
        most_radps = authority * settings.vehicle.max_steering_rate_radps
        rate_radps = self._excitation.added_to(
            move.steering_rate_radps, now_s, horizon, friction, self._steering
        )
        rate_radps = clip(rate_radps, most_radps)
        return output.limited(now_s, rate_radps, lag_s, drive, start.mean, settings)

    def _move(self, start: Start, horizon: Horizon) -> Move:
        if horizon.demand.halting and abs(start.mean[VX]) < STANDING_MPS:
            return standing_move(start.mean, horizon, self._settings)
        given_up = not self._solved and self.mode is Mode.STOPPING
        move = None if self._plan is None or given_up else planned_move(self._plan, start.time_s)
        braking_mps2 = self._guidance.braking_mps2
        return move or braking_move(start.mean, horizon, braking_mps2, self._settings)

    def _start_afresh(self, now_s: float) -> None:
        """Forget the last run, but keep a trajectory that may not be sent again."""
        trajectory = self._guidance.trajectory
        self._reset()
        if trajectory is not None:
            trajectory = replace(
                trajectory, stamp_s=self._inputs.clock.offset_s + self._trajectory_s
            )
            self._guidance.set_route(self._guidance.prepare(trajectory), now_s)
            self._heartbeat.arrived(now_s, False, self._settings.reference.timeout_s)


def _drive_for(settings: Settings) -> Drive:
    actuators = settings.actuators
    if actuators.drive in ("unknown", "acceleration"):
        return PedalDrive(settings)
    return WheelDrive(settings) if actuators.drive == "wheel_speeds" else SpeedDrive(settings)
