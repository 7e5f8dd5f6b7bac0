"""An independent plant: the 29-state multi-body model of commonroad-vehicle-models.

It has four wheels that spin, suspension, roll, pitch, road_bank and its own Magic Formula tires.
"""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.signals import GRAVITY_MPS2, STEERING, VX, YAW, Array, X, Y
from fasnmpc_ros.model.tires import LATERAL, SURFACE_TIRES, lateral_curves
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.drivetrain import Drive, slope_pull_mps2

# Where the library keeps our seven states, and the wheels' speeds.
_OURS, _FRONT_WHEELS, _REAR_WHEELS = [0, 1, 4, 3, 10, 5, 2], slice(23, 25), slice(25, 27)
_MAX_STEP_S = 0.0025
_MIN_SPEED_MPS = 5.0  # its wheel equations stiffen as 1/speed
_WHEEL_LOOP_S = 0.25


@functools.cache
def _van() -> Any:
    try:
        from vehiclemodels.parameters_vehicle3 import parameters_vehicle3
    except ImportError as error:
        raise InputError(
            "the multibody plant needs commonroad-vehicle-models: "
            "pip install 'fasnmpc_ros[multibody]'"
        ) from error
    return parameters_vehicle3()


def multibody_vehicle() -> dict[str, float]:
    """All that the estimator and the controller are told: mass, inertia, geometry and stops."""
    van = _van()
    return {
        "vehicle.mass_kg": van.m, "vehicle.yaw_inertia_kgm2": van.I_z,
        "vehicle.cog_to_front_m": van.a, "vehicle.cog_to_rear_m": van.b,
        "vehicle.wheel_radius_m": van.R_w, "vehicle.max_steering_rate_radps": van.steering.v_max,
    }  # fmt: skip


def _on_surface(name: str) -> Any:
    """Scale peak friction and stiffness as the benchmark's surface scales them from dry."""
    slip_rad = np.linspace(0.001, 0.3, 300)
    curve, dry = (lateral_curves(slip_rad, SURFACE_TIRES[n]).mean(axis=0) for n in (name, "dry"))
    peak, slope, tire = curve.max() / dry.max(), curve[0] / dry[0], _van().tire
    scaled = {key: getattr(tire, key) * peak for key in ("p_dx1", "p_dy1", "p_vy1", "p_vy3")}
    scaled |= {key: getattr(tire, key) * slope for key in ("p_kx1", "p_ky1")}
    return dataclasses.replace(_van(), tire=dataclasses.replace(tire, **scaled))


class MultibodyPlant:
    """Wheel-speed commands become drive or brake torque through a proportional loop."""

    def __init__(self, settings: Settings, state: Array) -> None:
        self._parameters = _van()
        from vehiclemodels.init_mb import init_mb
        from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

        if state[VX] < _MIN_SPEED_MPS:
            raise InputError(f"the multibody plant needs a start at {_MIN_SPEED_MPS:g} m/s or more")
        # The library has no slopes, so their pull goes through its wheels.
        self._pull_mps2 = slope_pull_mps2(settings)
        self._dynamics = vehicle_dynamics_mb
        core = [state[X], state[Y], state[STEERING], state[VX], state[YAW], 0.0, 0.0]
        self._x = np.array(init_mb(core, self._parameters))
        self.state, self.accel_mps2 = self._x[_OURS], np.zeros(2)
        self.wheels_radps = self._wheels()
        self.tires = np.zeros((2, 2, 4))

    def set_surface(self, name: str) -> None:
        self._parameters = _on_surface(name)
        tire = self._parameters.tire
        # The pure-slip curve without road_bank: what the oracle is told and the plots show.
        b = -tire.p_ky1 / (tire.p_cy1 * tire.p_dy1)
        self.tires[LATERAL] = tire.p_dy1, b, tire.p_cy1, tire.p_ey1

    def advance(self, step_s: float, steering_rate_radps: float, drive: Drive) -> None:
        accel_mps2 = drive.motor_mps2 - drive.brakes_mps2 + self._pull_mps2
        if drive.wheels_radps is not None:
            error_radps = (sum(drive.wheels_radps) - sum(self.wheels_radps)) / 2
            accel_mps2 = drive.motor_mps2 + self._parameters.R_w * error_radps / _WHEEL_LOOP_S
        inputs = [steering_rate_radps, accel_mps2]

        def rate(x: Array) -> Array:
            return np.array(self._dynamics(x.tolist(), inputs, self._parameters))

        steps, x = math.ceil(step_s / _MAX_STEP_S - 1e-6), self._x
        try:
            for _ in range(steps):
                x = rk4(rate, x, step_s / steps)
            change = rate(x)
        except (ArithmeticError, ValueError):  # its equations divide by wheel speeds in a spin
            x = change = np.full_like(x, np.nan)
        self._x, self.state[:], self.wheels_radps = x, x[_OURS], self._wheels()
        # The IMU rides on the sprung body, so it tilts with it. The library's z points down.
        self.accel_mps2[:] = (
            change[3] - x[5] * x[10] + GRAVITY_MPS2 * np.sin(x[8]) - self._pull_mps2,
            change[10] + x[5] * x[3] - GRAVITY_MPS2 * np.sin(x[6]),
        )

    def _wheels(self) -> tuple[float, float]:
        return float(self._x[_FRONT_WHEELS].mean()), float(self._x[_REAR_WHEELS].mean())
