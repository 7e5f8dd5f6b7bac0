"""Everything outside the estimator and the controller: track, car, actuators, sensors, score."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fasnmpc_ros.model.actuators import Timeline, clip, steering_rate_radps
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING, VX, Command, Sample, State, X
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.command_gate import CommandGate
from fasnmpc_ros.simulation.drivetrain import Drivetrain, true_steering_delays
from fasnmpc_ros.simulation.multibody import MultibodyPlant
from fasnmpc_ros.simulation.scoring import SCORE_PERIOD_S, Scorer
from fasnmpc_ros.simulation.sensors import SENSOR_PERIOD_S, Sensors
from fasnmpc_ros.simulation.servo import Servo
from fasnmpc_ros.simulation.single_track import SingleTrackPlant
from fasnmpc_ros.simulation.tracks import Track, benchmark_track, circuit_track, corner_track
from fasnmpc_ros.simulation.waypoints import waypoint_track

_TRACKS = {"benchmark": benchmark_track, "corner": corner_track, "circuit": circuit_track}
_PLANTS: dict[str, type[SingleTrackPlant | MultibodyPlant]] = {
    "single_track": SingleTrackPlant,
    "multibody": MultibodyPlant,
}
_SCORE_EVERY = round(SCORE_PERIOD_S / SENSOR_PERIOD_S)


def load_track(settings: Settings) -> Track:
    return _TRACKS.get(settings.sim.track, waypoint_track)(settings)


class World:
    """Advances in sensor periods from `start_s`. Commands act at their own exact times."""

    def __init__(self, settings: Settings, track: Track | None = None) -> None:
        self._settings = settings
        self.start_s = 0.0
        self.track = track or load_track(settings)
        self.scorer = Scorer(self.track, settings)
        path = self.scorer.path
        squared = settings.sim.speed_mps**2 if path.speed_squared is None else path.speed_squared[0]
        speed_mps, yaw = (
            0.0 if settings.sim.start_from_rest else math.sqrt(squared),
            path.yaw_rad[0],
        )
        point = path.points[0] + settings.vehicle.base_link_to_cog_m * np.exp(1j * yaw)
        start = np.array((point.real, point.imag, yaw, speed_mps, 0.0, 0.0, 0.0))
        self.plant = _PLANTS[settings.sim.plant](settings, start)
        self._sensors = Sensors(settings)
        self._commands: Timeline[Command] = Timeline()
        self._gate = CommandGate(settings)
        self._drivetrain = Drivetrain(settings, speed_mps)
        self._steering_delays = true_steering_delays(settings)
        self._servo = Servo(settings.sim)
        rate_radps = settings.sim.servo_rate_share * settings.vehicle.max_steering_rate_radps
        self._vehicle = replace(settings.vehicle, max_steering_rate_radps=max(rate_radps, 0.01))
        self._ahead_rad = 0.0  # of the measured angle over that of the wheels
        self._count = 0
        # Stands between the controller and the car, for experiments with drivers.
        self.intercept: Callable[[Command], Command] | None = None
        self.surface = ""
        self._update_surface()

    @property
    def time_s(self) -> float:
        return self.start_s + self._count * SENSOR_PERIOD_S

    def trajectory(self) -> Trajectory:
        return replace(self.track.trajectory, stamp_s=self.start_s)

    def command(self, command: Command, now_s: float) -> None:
        if math.isfinite(sum(command)):
            command = self.intercept(command) if self.intercept else command
            self._commands.add(now_s, self._gate.passed(command, now_s, self.plant.state.item(VX)))

    def sense(self) -> list[Sample]:
        """Call once per period."""
        plant = self.plant
        state = plant.state.copy()
        state[STEERING] += self._ahead_rad
        return self._sensors.read(self.time_s, state, plant.accel_mps2, plant.wheels_radps)

    def advance(self) -> None:
        plant, now_s = self.plant, self.time_s
        sent_s = now_s - self._steering_delays.dead_time_s
        for step_s, command in self._commands.segments(sent_s, sent_s + SENSOR_PERIOD_S):
            drive = self._drivetrain.advance(self._commands, now_s, step_s, plant.state.item(VX))
            plant.advance(step_s, self._steering_rate_radps(command, step_s), drive)
            now_s += step_s
        self._commands.forget_before(min(sent_s, self.time_s - self._drivetrain.delays.dead_time_s))
        self._count += 1
        if self._count % _SCORE_EVERY == 0 and not self.scorer.finished:
            self.scorer.add(self._count * SENSOR_PERIOD_S, plant.state, plant.wheels_radps)
        self._update_surface()

    def true_state(self) -> State:
        return State(self.time_s, self.plant.state.copy(), np.zeros((STATE_SIZE, STATE_SIZE)))

    def true_friction(self) -> Friction:
        return replace(self._true, stamp_s=self.time_s)

    def known_friction(self) -> Friction:
        """The tires under the car now, or those of the fixed surface `sim.known_tires`."""
        return replace(self._known, stamp_s=self.time_s)

    def _steering_rate_radps(self, command: Command | None, step_s: float) -> float:
        if command is None:
            return 0.0
        target_rad = self._servo.target_rad(command.steering_rad)
        if target_rad != command.steering_rad:
            command = command._replace(steering_rad=target_rad)
        ahead_rad, lag_s = self._ahead_rad, self._steering_delays.lag_s
        angle_rad = self.plant.state.item(STEERING) + ahead_rad
        rate_radps = steering_rate_radps(angle_rad, command, step_s, lag_s, self._vehicle)
        half_rad = self._settings.sim.wheel_play_rad / 2
        self._ahead_rad = clip(ahead_rad + rate_radps * step_s, half_rad)
        return rate_radps - (self._ahead_rad - ahead_rad) / step_s

    def _update_surface(self) -> None:
        station_m = self.plant.state.item(X) if self.track.benchmark else self.scorer.distance_m
        surface = self.track.surface_at(station_m)
        if surface != self.surface:
            self.surface = surface
            self.plant.set_surface(surface)
            tires = SURFACE_TIRES.get(self._settings.sim.known_tires, self.plant.tires)
            self._true, self._known = (known_friction(0.0, t) for t in (self.plant.tires, tires))
