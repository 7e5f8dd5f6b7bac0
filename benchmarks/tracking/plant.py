"""CommonRoad's single-track drift model behind pedals: combined slip, wheel spin, load transfer."""

import cmath
import dataclasses
import math
from types import SimpleNamespace
from typing import Any, NamedTuple

from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import GRAVITY_MPS2

TICK_S = 0.01
_BMW_320I = 2
_X, _Y, _STEERING, _SPEED, _YAW, _YAW_RATE, _SIDESLIP, _FRONT_WHEEL, _REAR_WHEEL = range(9)
# ABS and traction control cut the torque between these wheel slips.
_CUT_FROM, _CUT_BY = 0.08, 0.16


class Motion(NamedTuple):
    axle: complex  # the rear one
    yaw_rad: float
    speed_mps: float
    yaw_rate_radps: float
    steering_rad: float
    accel_mps2: complex  # forward and left
    wheels_radps: tuple[float, float]


def _plain(value: Any) -> Any:
    """The library's own containers are slow to read."""
    if not dataclasses.is_dataclass(value):
        return value
    return SimpleNamespace(**{name: _plain(field) for name, field in vars(value).items()})


class Plant:
    def __init__(self, axle: complex, yaw_rad: float, speed_mps: float, lag_s: float) -> None:
        self._p = p = _plain(setup_vehicle_parameters(_BMW_320I))
        self._lag_s = lag_s
        centre, wheel_radps = axle + cmath.rect(p.b, yaw_rad), speed_mps / p.R_w
        self._x = [centre.real, centre.imag, 0.0, speed_mps, yaw_rad, 0.0, 0.0, *[wheel_radps] * 2]
        self._dry = {name: getattr(p.tire, name) for name in ("p_dx1", "p_dy1", "p_kx1", "p_ky1")}
        self.stiffness_per_rad = -p.tire.p_ky1
        self.vehicle = {
            "vehicle.mass_kg": p.m, "vehicle.yaw_inertia_kgm2": p.I_z,
            "vehicle.cog_to_front_m": p.a, "vehicle.cog_to_rear_m": p.b,
            "vehicle.base_link_to_cog_m": p.b, "vehicle.wheel_radius_m": p.R_w,
            "vehicle.max_steering_rad": 0.6, "vehicle.max_steering_rate_radps": p.steering.v_max,
        }  # fmt: skip

    def set_grip(self, friction: float | None, peak_only: bool) -> None:
        """None is the dry road. Else the whole curve shrinks, or only its peak."""
        scale = 1.0 if friction is None else friction / self._dry["p_dy1"]
        for name, value in self._dry.items():
            stiffness = name.startswith("p_k")
            setattr(self._p.tire, name, value * (1.0 if stiffness and peak_only else scale))

    def step(self, target_rad: float, accel_mps2: float) -> Motion:
        before = self._velocity()
        p = self._p
        # The wheels' equations stiffen as 1/speed.
        stiffness = p.R_w**2 * 0.7 * p.m * GRAVITY_MPS2 * p.tire.p_kx1 / p.I_y_w
        count = max(5, math.ceil(TICK_S * stiffness / max(self._x[_SPEED], 0.15) / 1.5))
        for _ in range(count):
            self._advance(TICK_S / count, target_rad, accel_mps2)
        x = self._x
        felt = (self._velocity() - before) / TICK_S
        felt *= cmath.exp(-1j * (x[_YAW] - x[_YAW_RATE] * TICK_S / 2))
        axle = complex(x[_X], x[_Y]) - cmath.rect(p.b, x[_YAW])
        speed_mps = x[_SPEED] * math.cos(x[_SIDESLIP])
        wheels_radps = x[_FRONT_WHEEL], x[_REAR_WHEEL]
        return Motion(axle, x[_YAW], speed_mps, x[_YAW_RATE], x[_STEERING], felt, wheels_radps)

    def _velocity(self) -> complex:
        return cmath.rect(self._x[_SPEED], self._x[_YAW] + self._x[_SIDESLIP])

    def _advance(self, step_s: float, target_rad: float, accel_mps2: float) -> None:
        p, x = self._p, self._x
        rate_radps = clip((target_rad - x[_STEERING]) / self._lag_s, p.steering.v_max)
        if x[_SPEED] <= 0 and accel_mps2 <= 0:  # the brakes hold
            x[_STEERING] += rate_radps * step_s
            x[_SPEED] = x[_YAW_RATE] = x[_FRONT_WHEEL] = x[_REAR_WHEEL] = 0.0
            return
        rim_mps = p.R_w * (max if accel_mps2 > 0 else min)(x[_FRONT_WHEEL:])
        slip = abs(rim_mps - x[_SPEED]) / max(x[_SPEED], 3.0)
        share = min(max((_CUT_BY - slip) / (_CUT_BY - _CUT_FROM), 0.0), 1.0)
        change = vehicle_dynamics_std(x, (rate_radps, accel_mps2 * share), p)
        self._x = [value + rate * step_s for value, rate in zip(x, change, strict=True)]
