"""From one period's wish to a finite command, within limits and in the actuators' terms."""

import math

from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.model.actuators import clip, lag_response
from fasnmpc_ros.model.signals import STEERING, VX, Array, Command, State
from fasnmpc_ros.settings.parameters import Settings

_MAX_SLIP, _MIN_SLIP_LIMIT_MPS = 0.08, 0.5


def limited(
    stamp_s: float, move: Move, start: Array, authority: float, top_mps: float, settings: Settings
) -> Command:
    """`start` is the state when the command acts. `authority` fades the move in, from 0 to 1."""
    vehicle, limits, step_s = settings.vehicle, settings.controller, settings.controller.period_s
    _, _, _, vx, vy, yaw_rate, steering = start.tolist()
    rate = clip(move.steering_rate_radps, authority * vehicle.max_steering_rate_radps)
    # The target leads by the actuator's lag, so that the wheels move at the planned rate.
    lag_s = settings.actuators.steering_lag_s if limits.delay_compensation else 0.0
    target = steering + rate * step_s / lag_response(step_s, lag_s)
    accel = min(max(move.accel_mps2, -limits.max_deceleration_mps2), limits.max_acceleration_mps2)
    across_mps = vy + vehicle.cog_to_front_m * yaw_rate
    front_mps = math.cos(steering) * vx + math.sin(steering) * across_mps
    slip_limit = max(_MAX_SLIP * vx, _MIN_SLIP_LIMIT_MPS)
    front, rear = (
        min(max(ground + authority * clip(slip, slip_limit), 0.0), top_mps) / vehicle.wheel_radius_m
        for ground, slip in ((front_mps, move.front_slip_mps), (vx, move.rear_slip_mps))
    )
    speed = 0.0 if front == rear == 0 else max(vx + authority * accel * step_s, 0.0)
    command = Command(stamp_s, target, rate, front, rear, speed, authority * accel)
    if not math.isfinite(sum(command)):
        raise ArithmeticError("the command is not finite")
    return command


def coasting(stamp_s: float, last: Command | None, state: State, settings: Settings) -> Command:
    """The last resort: hold the steering and slow down gently."""
    braking_mps2 = min(settings.controller.max_deceleration_mps2, 1.0)
    speed_mps = last.speed_mps if last else state.mean.item(VX)
    speed_mps = max(speed_mps - braking_mps2 * settings.controller.period_s, 0.0)
    steering = last.steering_rad if last else state.mean.item(STEERING)
    wheel = speed_mps / settings.vehicle.wheel_radius_m
    return Command(stamp_s, steering, 0.0, wheel, wheel, speed_mps, -braking_mps2)


def in_sensor_terms(command: Command, state: State, top_mps: float, settings: Settings) -> Command:
    """The actuators close their loops on the sensors, so the sensors' errors are put back in."""
    vehicle, scale = settings.vehicle, state.speed_scale
    top_radps = top_mps / vehicle.wheel_radius_m
    return command._replace(
        steering_rad=clip(
            command.steering_rad - state.steering_offset_rad, vehicle.max_steering_rad
        ),
        front_wheel_radps=min(command.front_wheel_radps * scale, top_radps),
        rear_wheel_radps=min(command.rear_wheel_radps * scale, top_radps),
        speed_mps=min(command.speed_mps * scale, top_mps),
    )
