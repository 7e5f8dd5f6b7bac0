"""The paper's plant: a single-track car with Pacejka tires and the friction ellipse."""

import ctypes
import functools
import math

import numpy as np

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import GRAVITY_MPS2, STATE_SIZE, STEERING, VX, VY, YAW_RATE, Array
from fasnmpc_ros.model.tires import LONGITUDINAL, SURFACE_TIRES, pacejka
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.drivetrain import Drive, slope_pull_mps2

_SPREAD = {"dry": 0.1, "wet": 0.1, "snow": 0.2, "ice": 0.2}
# The equations are the paper's above this speed. They stiffen as 1/speed, so the step shrinks.
_FLOOR_MPS = 0.3
_STEP_S_PER_MPS = 0.004
_SLIP_CONTROL_SHARE = 0.9  # of the peak friction, that ABS and traction control let through
_SLIPS = np.linspace(0.0, 0.3, 301)


@functools.cache
def _library() -> ctypes.CDLL:
    return call.load(cache.library("plant", ["fasnmpc_ros.simulation.plant_model"]))


def drawn_tires(seed: int) -> dict[str, Array]:
    """Seed 0 has the nominal tires. Others scale each value, front and rear alike."""
    rng = np.random.default_rng([seed, 0])
    return {
        name: tires * (1 + bool(seed) * _SPREAD[name] * rng.uniform(-1, 1, (2, 1, 4)))
        for name, tires in SURFACE_TIRES.items()
    }


class SingleTrackPlant:
    """Its wheels either turn exactly as they are told, or give the force asked of them."""

    def __init__(self, settings: Settings, state: Array) -> None:
        self._radius_m = settings.vehicle.wheel_radius_m
        self._front_m = settings.vehicle.cog_to_front_m
        self._pull_mps2 = slope_pull_mps2(settings)
        self._forces = np.zeros(1)  # per load, at the first of _SLIPS, up to the peak
        self._surfaces = drawn_tires(settings.sim.seed)
        self._now, self._next = np.zeros((2, STATE_SIZE + 3))
        self.state, self.accel_mps2 = self._now[:STATE_SIZE], self._now[STATE_SIZE:-1]
        self.state[:] = state
        self.wheels_radps = (float(state[VX]) / self._radius_m,) * 2
        self.tires, held = np.zeros((2, 2, 4)), np.zeros(8)
        self._hold = call.filler(held)
        inputs = [self.state, held, np.array(settings.vehicle.body), self.tires]
        self._advance = call.bind(_library(), "advance", inputs, [self._next])

    def set_surface(self, name: str) -> None:
        self.tires[:] = self._surfaces[name]
        forces = np.min([pacejka(_SLIPS, tire) for tire in self.tires[LONGITUDINAL]], axis=0)
        self._forces = forces[: forces.argmax() + 1]

    def advance(self, step_s: float, steering_rate_radps: float, drive: Drive) -> None:
        speed_mps = abs(self.state.item(VX))
        steps = math.ceil(step_s / (_STEP_S_PER_MPS * max(_FLOOR_MPS, speed_mps)))
        held = steering_rate_radps, step_s / steps, _FLOOR_MPS
        if drive.wheels_radps is None:
            force = self._force_per_load(drive, step_s)
            self._hold(*held, False, 0.0, 0.0, force, self._pull_mps2)
        else:
            front_mps, rear_mps = (radps * self._radius_m for radps in drive.wheels_radps)
            self._hold(*held, True, front_mps, rear_mps, 0.0, self._pull_mps2)
        before_mps = self.state.item(VX)
        for _ in range(steps):
            self._advance()
            self._now[:] = self._next
        if drive.wheels_radps is not None and steps > 1:
            # A slow car has caught up with its wheels before the step ends. An IMU feels the mean.
            _, _, _, vx, vy, yaw_rate, _ = self.state.tolist()
            self.accel_mps2[0] = (vx - before_mps) / step_s - vy * yaw_rate - self._pull_mps2
        self.wheels_radps = drive.wheels_radps or self._wheels_radps(force)

    def _force_per_load(self, drive: Drive, step_s: float) -> float:
        """Brakes oppose the motion, and hold the car if they are strong enough."""
        to_stand_mps2 = -self.state.item(VX) / step_s - self._pull_mps2 - drive.motor_mps2
        force_mps2 = drive.motor_mps2 + clip(to_stand_mps2, drive.brakes_mps2)
        return clip(force_mps2 / GRAVITY_MPS2, _SLIP_CONTROL_SHARE * self._forces.item(-1))

    def _wheels_radps(self, force: float) -> tuple[float, float]:
        state = self.state.tolist()
        slip = float(np.interp(abs(force), self._forces, _SLIPS[: len(self._forces)]))
        per_mps = (1 + math.copysign(slip, force * state[VX])) / self._radius_m
        across_mps = state[VY] + self._front_m * state[YAW_RATE]
        front_mps = math.cos(state[STEERING]) * state[VX] + math.sin(state[STEERING]) * across_mps
        return front_mps * per_mps, state[VX] * per_mps
