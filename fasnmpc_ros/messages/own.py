"""Our own messages. Each `fill_` function writes into the message that it is given."""

import math
from array import array
from dataclasses import replace
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.stamps import seconds, set_stamp
from fasnmpc_ros.model.friction import Basis, Friction, FrictionStatus
from fasnmpc_ros.model.health import SensorHealth
from fasnmpc_ros.model.hint import GripHint
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.model.signals import STATE_SIZE, Array, Command, State
from fasnmpc_ros.model.trajectory import COLUMNS, Trajectory

STATE_FIELDS = "x_m", "y_m", "yaw_rad", "vx_mps", "vy_mps", "yaw_rate_radps", "steering_rad"
_EXTRAS = "input_age_s", "steering_offset_rad", "speed_scale", "lateral_pull_mps2"
_DETAIL_LASTS_S, _SLIP_LASTS_S = 1.0, 0.2
FRICTION_PAIRS = (
    "residual_std",
    "stiffness_per_rad",
    "stiffness_std_per_rad",
    "usable",
    "usable_std",
)


def sequence(values: Array | None) -> "array[float]":
    """rclpy takes this type as it is, and copies any other number by number."""
    return array("d", b"" if values is None else values.tobytes())


def fill_state(message: Any, state: State) -> Any:
    set_stamp(message.header.stamp, state.stamp_s)
    for name, value in zip(STATE_FIELDS, state.mean.tolist(), strict=True):
        setattr(message, name, value)
    for name in (*_EXTRAS, "sideslip_rad"):
        setattr(message, name, float(getattr(state, name)))
    message.covariance = state.covariance.ravel()
    return message


def state_from(message: Any) -> State:
    mean = np.array([getattr(message, name) for name in STATE_FIELDS])
    covariance = np.reshape(message.covariance, (STATE_SIZE, STATE_SIZE))
    extras = {name: getattr(message, name) for name in _EXTRAS}
    return State(seconds(message.header.stamp), mean, covariance, **extras)


def fill_state_detail(message: Any, state: State) -> Any:
    set_stamp(message.header.stamp, state.stamp_s)
    message.forward_pull_mps2 = float(state.forward_pull_mps2)
    message.firm_road = float(state.firm_road)
    message.pitching = float(state.pitching)
    message.free_steering_rad[:] = state.free_steering_rad
    message.steering_implied = state.steering_implied
    message.sensor_faults = state.sensor_faults
    message.steering_delays_s = array("d", state.steering_delays_s or ())
    message.steering_delays_valid = state.steering_delays_valid
    return message


def with_detail(state: State, message: Any) -> State:
    """Unchanged if the detail is from another time, as after a change of estimator."""
    if not abs(state.stamp_s - seconds(message.header.stamp)) < _DETAIL_LASTS_S:
        return state
    delays_s = message.steering_delays_s
    return replace(
        state,
        forward_pull_mps2=message.forward_pull_mps2,
        firm_road=message.firm_road,
        pitching=message.pitching,
        free_steering_rad=tuple(message.free_steering_rad.tolist()),
        steering_implied=message.steering_implied,
        sensor_faults=message.sensor_faults,
        steering_delays_s=(delays_s[0], delays_s[1]) if len(delays_s) == 2 else None,
        steering_delays_valid=message.steering_delays_valid,
    )


def fill_steering_limits(message: Any, state: State) -> Any:
    set_stamp(message.header.stamp, state.stamp_s)
    message.lateral_jerk_mps3, message.rate_share = map(float, state.steering_limits)
    return message


def with_steering_limits(state: State, message: Any) -> State:
    if not abs(state.stamp_s - seconds(message.header.stamp)) < _DETAIL_LASTS_S:
        return state
    return replace(state, steering_limits=(message.lateral_jerk_mps3, message.rate_share))


def fill_wheel_slip(message: Any, state: State) -> Any:
    set_stamp(message.header.stamp, state.stamp_s)
    message.slip = float(state.wheel_slip)
    return message


def with_wheel_slip(state: State, message: Any) -> State:
    fresh = abs(state.stamp_s - seconds(message.header.stamp)) < _SLIP_LASTS_S
    return replace(state, wheel_slip=message.slip) if fresh and abs(message.slip) <= 1 else state


def fill_sensor_health(message: Any, health: SensorHealth) -> Any:
    set_stamp(message.header.stamp, health.stamp_s)
    message.sensors = list(health.states)
    message.states = array("B", health.states.values())
    residuals = health.residuals
    message.residuals = [residual.name for residual in residuals]
    message.units = [residual.unit for residual in residuals]
    message.values = array("d", (residual.value for residual in residuals))
    message.test_ratios = array("d", (residual.test_ratio for residual in residuals))
    message.inhibited = [residual.inhibited for residual in residuals]
    return message


def fill_friction(message: Any, friction: Friction) -> Any:
    set_stamp(message.header.stamp, friction.stamp_s)
    message.status, message.mean = int(friction.status), sequence(friction.mean)
    message.basis, message.basis_scale_rad = friction.basis.kind, friction.basis.scale_rad
    message.covariance = sequence(friction.covariance if friction.covariance.any() else None)
    for name in FRICTION_PAIRS:
        setattr(message, name, np.ascontiguousarray(getattr(friction, name)))
    return message


def friction_from(message: Any) -> Friction:
    size, status = len(message.mean), message.status
    basis = Basis(message.basis, size // 2, message.basis_scale_rad)
    if size % 2 or len(message.covariance) not in (0, size**2) or status > max(FrictionStatus):
        raise InputError(
            f"the friction message has {size} weights, {len(message.covariance)} covariances and "
            f"status {status}; it needs an even number n of weights, n*n or none, and 0 to 2"
        )
    stamp_s, mean = seconds(message.header.stamp), np.reshape(message.mean, (2, -1))
    covariance = np.reshape(
        message.covariance if len(message.covariance) else np.zeros(size**2), (size, size)
    )
    pairs = {name: np.array(getattr(message, name)) for name in FRICTION_PAIRS}
    if not pairs["usable"].any():
        return Friction.from_curve(
            stamp_s, basis, mean, covariance, pairs["residual_std"], FrictionStatus(status)
        )
    return Friction(stamp_s, basis, mean, covariance, **pairs, status=FrictionStatus(status))


def fill_command(message: Any, command: Command) -> Any:
    set_stamp(message.header.stamp, command.stamp_s)
    for name, value in zip(Command._fields[1:], command[1:], strict=True):
        setattr(message, name, float(value))
    return message


def command_from(message: Any) -> Command:
    return Command(
        seconds(message.header.stamp), *(getattr(message, n) for n in Command._fields[1:])
    )


def fill_trajectory(message: Any, trajectory: Trajectory) -> Any:
    set_stamp(message.header.stamp, trajectory.stamp_s)
    for name in COLUMNS:
        setattr(message, name, sequence(getattr(trajectory, name)))
    message.closed = trajectory.closed
    return message


def fill_progress(message: Any, progress: Progress, stamp_s: float) -> Any:
    set_stamp(message.header.stamp, stamp_s)
    message.arrived = bool(progress.arrived)
    message.cancelled = progress.cancelled
    message.distance_left_m = float(progress.distance_left_m)
    message.time_left_s = float(progress.time_left_s)
    message.path_error_m = float(progress.path_error_m)
    message.speed_limited_by = progress.speed_limited_by
    return message


def grip_hint_from(message: Any, now_s: float) -> GripHint:
    return GripHint(
        seconds(message.header.stamp) or now_s,
        message.lowest,
        message.highest,
        message.lasts_s,
        message.x_m,
        message.y_m,
        message.radius_m or math.inf,
    )
