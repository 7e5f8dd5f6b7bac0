"""The paper's plant: a single-track car with Pacejka tires and the friction ellipse."""

import ctypes
import functools
import math

import numpy as np

from fasnmpc_ros.model.signals import STATE_SIZE, VX, Array, Command
from fasnmpc_ros.model.tires import SURFACE_TIRES
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.settings.parameters import Settings

_SOURCES = "simulation/plant_model.py", "model/vehicle.py", "model/integration.py", "model/tires.py"
_SPREAD = {"dry": 0.1, "wet": 0.1, "snow": 0.2, "ice": 0.2}
# The equations are the paper's above this speed. They stiffen as 1/speed, so the step shrinks.
_FLOOR_MPS = 0.3
_STEP_S_PER_MPS = 0.004


@functools.cache
def _library() -> ctypes.CDLL:
    return call.load(cache.library("plant", ["fasnmpc_ros.simulation.plant_model"], _SOURCES))


def drawn_tires(seed: int) -> dict[str, Array]:
    """Seed 0 has the nominal tires. Others scale each value, front and rear alike."""
    rng = np.random.default_rng([seed, 0])
    return {
        name: tires * (1 + bool(seed) * _SPREAD[name] * rng.uniform(-1, 1, (2, 1, 4)))
        for name, tires in SURFACE_TIRES.items()
    }


class SingleTrackPlant:
    """The wheels turn exactly as commanded."""

    def __init__(self, settings: Settings, state: Array) -> None:
        self._radius_m = settings.vehicle.wheel_radius_m
        self._surfaces = drawn_tires(settings.sim.seed)
        self._now, self._next = np.zeros((2, STATE_SIZE + 3))
        self.state, self.accel_mps2 = self._now[:STATE_SIZE], self._now[STATE_SIZE:-1]
        self.state[:] = state
        self.wheels_radps = (float(state[VX]) / self._radius_m,) * 2
        self.tires, held = np.zeros((2, 2, 4)), np.zeros(5)
        self._hold = call.filler(held)
        inputs = [self.state, held, np.array(settings.vehicle.body), self.tires]
        self._advance = call.bind(_library(), "advance", inputs, [self._next])

    def set_surface(self, name: str) -> None:
        self.tires[:] = self._surfaces[name]

    def advance(self, step_s: float, steering_rate_radps: float, command: Command) -> None:
        front, rear = self.wheels_radps = command.front_wheel_radps, command.rear_wheel_radps
        steps = math.ceil(step_s / (_STEP_S_PER_MPS * max(_FLOOR_MPS, self.state.item(VX))))
        rims = front * self._radius_m, rear * self._radius_m
        self._hold(steering_rate_radps, *rims, step_s / steps, _FLOOR_MPS)
        for _ in range(steps):
            self._advance()
            self._now[:] = self._next
