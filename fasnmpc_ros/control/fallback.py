"""What to command when the plan has no answer."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.horizon import Horizon
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import STEERING, VX, VY, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.settings.parameters import Settings

_LOOK_AHEAD_S = 1.0
_TURNING_S = 0.2
_ROLLING_SLIP_PER_MPS2 = 0.01


class Move(NamedTuple):
    """One period's wish, before limits and actuator terms."""

    steering_rate_radps: float
    front_slip_mps: float
    rear_slip_mps: float
    accel_mps2: float


def planned_move(plan: Plan, time_s: float) -> Move | None:
    """The plan's inputs at a time, or None once it has run out."""
    k = round((time_s - plan.start_s) / plan.step_s)
    if not 0 <= k < len(plan.inputs):
        return None
    rate, front, rear = plan.inputs[k].tolist()
    return Move(rate, front, rear, float(plan.states[k + 1, VX] - plan.states[k, VX]) / plan.step_s)


def braking_move(state: Array, horizon: Horizon, braking_mps2: float, settings: Settings) -> Move:
    """Pure pursuit of the horizon while braking."""
    step_s, wheelbase_m = settings.controller.period_s, settings.vehicle.wheelbase_m
    gear = horizon.demand.gear
    speed_mps = max(gear * float(state[VX]), 0.0)
    k = min(round(_LOOK_AHEAD_S / step_s), len(horizon.x_m) - 1)
    ahead = complex(horizon.x_m[k] - state[X], horizon.y_m[k] - state[Y])
    course_rad = state[YAW] + math.atan2(gear * state[VY], max(speed_mps, 1.0))
    target = ahead * cmath.exp(-1j * course_rad)
    rate_radps = 0.0
    if gear * target.real > wheelbase_m / 2:
        curvature = 2 * target.imag / abs(target) ** 2
        # The yaw-rate term damps the slide that pure pursuit alone would build up on snow.
        damping_rad = 0.2 * (curvature * speed_mps - gear * state[YAW_RATE])
        wanted_rad = math.atan(wheelbase_m * curvature) + clip(damping_rad, 0.05)
        rate_radps = (wanted_rad - state[STEERING]) / (2 * step_s)
    accel_mps2 = -gear * braking_mps2
    slip_mps = accel_mps2 * (_ROLLING_SLIP_PER_MPS2 * speed_mps + step_s)
    return Move(float(np.nan_to_num(rate_radps)), slip_mps, slip_mps, accel_mps2)


def standing_move(state: Array, horizon: Horizon, settings: Settings) -> Move:
    """A car that stands leaves its wheels as they are, unless it is about to move off."""
    if horizon.waiting_steering_rad is None:
        return Move(0.0, 0.0, 0.0, 0.0)
    gap_rad = horizon.waiting_steering_rad - state.item(STEERING)
    return Move(gap_rad / max(_TURNING_S, settings.controller.period_s), 0.0, 0.0, 0.0)
