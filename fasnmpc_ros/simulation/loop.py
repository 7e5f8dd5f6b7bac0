"""The closed loop without ROS: deterministic, and as fast as it goes."""

import time
from collections.abc import Callable
from typing import Protocol

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import VX, Command, Sample, State
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.scoring import Result
from fasnmpc_ros.simulation.sensors import SENSOR_PERIOD_S
from fasnmpc_ros.simulation.tracks import Track
from fasnmpc_ros.simulation.world import World

_STUCK_S = 20.0


class EstimatorLike(Protocol):
    """What the loop needs of an estimator."""

    def add(self, sample: Sample, /) -> bool: ...
    def state(self) -> State: ...
    def friction(self) -> Friction: ...


class ClosedLoop:
    """With `sim.known_tires` set, the controller gets those and the true state, not estimates."""

    def __init__(
        self,
        settings: Settings,
        estimator: EstimatorLike | None = None,
        track: Track | None = None,
        controller: Controller | None = None,
    ) -> None:
        self.world = World(settings, track)
        self.controller = controller or Controller(settings)
        self.estimator = (
            None if settings.sim.known_tires != "none" else estimator or Estimator(settings)
        )
        self.history: History | None = None
        # Stands between sensors and estimator, for experiments with faults.
        self.tamper: Callable[[list[Sample]], list[Sample]] | None = None
        self._period_s = settings.controller.period_s
        self._cycles = 0
        self._estimated: EstimatorLike | None = None  # the estimator, once it has an estimate
        if settings.sim.publish_trajectory:
            self.controller.set_trajectory(self.world.trajectory(), 0.0)
        self._sense()

    def cycle(self) -> Command | None:
        """Compute one command, then drive until the next is due."""
        world, controller = self.world, self.controller
        friction = None
        if self.estimator is None:
            controller.set_state(world.true_state())
            controller.set_friction(friction := world.known_friction())
        elif self._estimated is self.estimator:
            controller.set_state(self.estimator.state())
            controller.set_friction(friction := self.estimator.friction())
        started_s = time.perf_counter()
        command = controller.step(world.time_s)
        if command is not None:
            world.command(command, world.time_s)
            if isinstance(self.estimator, Estimator):
                self.estimator.add(command)
            if self.history is not None and friction is not None:
                self._record(self.history, friction, command, time.perf_counter() - started_s)
        self._cycles += 1
        while world.time_s < self._cycles * self._period_s - SENSOR_PERIOD_S / 2:
            world.advance()
            self._sense()
        return command

    def run(self, duration_s: float = float("inf")) -> Result:
        """Drive to the end of the track, to divergence, or until the car has long stood still."""
        world, scorer, moved_s = self.world, self.world.scorer, self.world.time_s
        while not scorer.finished and world.time_s < min(duration_s, moved_s + _STUCK_S) - 1e-9:
            self.cycle()
            moved_s = world.time_s if abs(world.plant.state[VX]) > 0.01 else moved_s
        return scorer.result()

    def _sense(self) -> None:
        if self.estimator is not None:
            samples = self.world.sense()
            for sample in self.tamper(samples) if self.tamper else samples:
                if self.estimator.add(sample):
                    self._estimated = self.estimator

    def _record(
        self, history: History, friction: Friction, command: Command, step_s: float
    ) -> None:
        world = self.world
        history.add(
            world.time_s,
            world.plant.state.copy(),
            world.true_friction(),
            friction,
            command,
            step_s,
            self.controller.plan,
        )


def simulate(settings: Settings, estimator: EstimatorLike | None = None) -> Result:
    """Drive the scenario in `settings`, with your own estimator if you give one."""
    return ClosedLoop(settings, estimator).run()
