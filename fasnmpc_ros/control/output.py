"""From one period's wish to a finite command, within limits and in the actuators' terms."""

import math

from fasnmpc_ros.control.drives.drive import DriveCommand
from fasnmpc_ros.model.actuators import clip, lag_response
from fasnmpc_ros.model.horizon import REVERSE
from fasnmpc_ros.model.signals import STEERING, VX, Array, Command, State
from fasnmpc_ros.settings.parameters import Settings

# The sign of the speed is all that tells a car to select reverse.
_LEAST_REVERSE_MPS = 1e-3
_COASTING_MPS2 = 1.0
# Play is crossed this much faster than the wheels are to turn. A leap across it would rattle.
_CROSSING_GAIN = 3.0


def limited(
    stamp_s: float,
    rate_radps: float,
    lag_s: float,
    drive: DriveCommand,
    start: Array,
    settings: Settings,
) -> Command:
    """`start` is the state when the steering acts."""
    step_s = settings.controller.period_s
    # The target leads by the actuator's lag, so that the wheels move at the planned rate.
    target_rad = start.item(STEERING) + rate_radps * step_s / lag_response(step_s, lag_s)
    front_radps, rear_radps = _wheels_radps(drive, start, settings)
    speed_mps = max(drive.speed_mps, 0.0)
    accel_mps2 = drive.accel_mps2
    if drive.gear == REVERSE and not drive.halting:
        speed_mps = -max(speed_mps, _LEAST_REVERSE_MPS)
        accel_mps2 = -accel_mps2
    command = Command(
        stamp_s, target_rad, rate_radps, front_radps, rear_radps, speed_mps, accel_mps2
    )
    if not math.isfinite(sum(command)):
        raise ArithmeticError("the command is not finite")
    return command


def _wheels_radps(drive: DriveCommand, start: Array, settings: Settings) -> tuple[float, float]:
    vehicle = settings.vehicle
    _, _, _, vx, vy, yaw_rate, steering = start.tolist()
    across_mps = vy + vehicle.cog_to_front_m * yaw_rate
    front_mps = math.cos(steering) * vx + math.sin(steering) * across_mps

    def wheel_radps(ground_mps: float, slip_mps: float) -> float:
        rim_mps = max(drive.gear * ground_mps + slip_mps, 0.0)
        return drive.gear * rim_mps / vehicle.wheel_radius_m

    return wheel_radps(front_mps, drive.front_slip_mps), wheel_radps(vx, drive.rear_slip_mps)


def coasting(stamp_s: float, last: Command | None, state: State, settings: Settings) -> Command:
    """The last resort: hold the steering and slow down gently."""
    braking_mps2 = min(settings.controller.max_deceleration_mps2, _COASTING_MPS2)
    speed_mps = last.speed_mps if last else state.mean.item(VX)
    speed_mps -= clip(speed_mps, braking_mps2 * settings.controller.period_s)
    steering_rad = last.steering_rad if last else state.mean.item(STEERING)
    wheel_radps = speed_mps / settings.vehicle.wheel_radius_m
    accel_mps2 = braking_mps2 if speed_mps < 0 else -braking_mps2
    return Command(stamp_s, steering_rad, 0.0, wheel_radps, wheel_radps, speed_mps, accel_mps2)


def in_sensor_terms(command: Command, state: State, top_mps: float, settings: Settings) -> Command:
    """The actuators close their loops on the sensors, so the sensors' errors are put back in."""
    vehicle, scale = settings.vehicle, state.speed_scale
    top_radps = top_mps / vehicle.wheel_radius_m
    steering_rad = command.steering_rad - state.steering_offset_rad
    right_rad, left_rad = state.free_steering_rad
    crossing_rad = _CROSSING_GAIN * (command.steering_rad - state.mean.item(STEERING))
    steering_rad += min(max(crossing_rad, right_rad), left_rad)
    return command._replace(
        steering_rad=clip(steering_rad, vehicle.max_steering_rad),
        front_wheel_radps=clip(command.front_wheel_radps * scale, top_radps),
        rear_wheel_radps=clip(command.rear_wheel_radps * scale, top_radps),
        speed_mps=clip(command.speed_mps * scale, top_mps),
    )
