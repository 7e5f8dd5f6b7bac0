"""The optimal control problem as CasADi expressions: dynamics, cost, constraints, covariance."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from fasnmpc_ros.model import vehicle
from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.plan import SLIPS, STEERING_RATE
from fasnmpc_ros.model.signals import GRAVITY_MPS2, STEERING, VX, VY, YAW, YAW_RATE, X, Y
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.mpc.layout import OFFSET_ROW, SLIP_ROWS, ramp

# Uncertainty may take at most this share of a limit: more left too little grip to steer with.
MAX_BACK_OFF_SHARE = 0.2
# Wheel slip stays small while cruising, because it costs lateral grip and blinds the estimator.
CRUISE_SLIP, MAX_SLIP = 0.02, 0.06
# Wheel slip itself has a cost, as a multiple of the rim-speed error's, or it chatters at the limit.
_SLIP_WEIGHT_RATIO = 2.0
_MAX_GRIP_SHARE = 0.8
_MAX_AXLE_SHARE = 0.95  # physical: a wheel at its limit still steers a little
_LEAST_LOAD = 0.2  # of the static one
_TO_REAR = ca.DM((-1.0, 1.0))
_MANDATORY_BRAKING = 0.7  # share of the reference's
# The Riccati solution for a triple integrator whose first state and input cost alike.
_ROOT_COST_TO_GO = ca.DM(np.linalg.cholesky(((2.0, 2.0, 1.0), (2.0, 3.0, 2.0), (1.0, 2.0, 2.0))).T)


def symbols(name: str, dtype: np.dtype) -> tuple[Any, SimpleNamespace]:
    """A flat symbol laid out like `dtype`, and its parts by name."""
    flat = ca.SX.sym(name, layout.size(dtype))
    parts = {}
    for field, (kind, offset, *_) in (dtype.fields or {}).items():
        parts[field] = flat[offset // 8 : offset // 8 + layout.size(kind)]
    return flat, SimpleNamespace(**parts)


def curve_functions(x: Any, p: Any) -> Any:
    """The (2, CURVE_SIZE) matrix that turns curve weights into the two axles' friction."""
    slip = vehicle.slip_angles(x, p.body, p.lateral_floor_mps)
    rows = [ca.horzcat(*(ramp(slip[i] / knee, ca) for knee in layout.KNEES_RAD)) for i in (0, 1)]
    return ca.diagcat(*rows)


def grip_used(x: Any, rim_mps: Any, p: Any) -> Any:
    """Each axle's force along its wheel, as a share of the most that it can give."""
    slip = vehicle.slip_ratios(x, rim_mps, p.body, p.longitudinal_floor_mps)
    linear = p.longitudinal_slope * slip / p.longitudinal_peak
    return linear / ca.sqrt(1 + linear**2)


def grip_needed(accel_mps2: Any, p: Any) -> Any:
    """The same share, for an acceleration of the car."""
    share = (accel_mps2 - p.forward_pull_mps2) / (GRAVITY_MPS2 * p.longitudinal_peak)
    return ca.fmin(ca.fmax(share, -_MAX_GRIP_SHARE), _MAX_GRIP_SHARE)


def by_pedals(accel_mps2: Any, p: Any) -> Any:
    """Each axle's share, as the brakes' balance and the driven axles give it."""
    share = grip_needed(accel_mps2, p)
    return share * ca.if_else(p.gear * share < 0, p.brake_split, p.drive_split)


def rates(x: Any, rate_radps: Any, force: Any, usage: Any, p: Any, error: Any) -> Any:
    """The state's derivative. `error` is added to the lateral friction.

    `force` drives the car, and `usage` narrows the friction ellipse. Both are pairs, of shares
    of the grip under the static load.
    """
    static_load = ca.vertcat(p.body[vehicle.REAR_M], p.body[vehicle.FRONT_M])
    accel_g = p.longitudinal_peak * ca.dot(usage, static_load) / ca.sum1(static_load)
    usage = ca.fabs(usage) / ca.fmax(1 + p.load_per_g * accel_g, _LEAST_LOAD)
    lateral = vehicle.ellipse_share(ca.fmin(usage, _MAX_AXLE_SHARE), 1)
    lateral *= (curve_functions(x, p) @ p.curve + error) * (1 + p.pitching * accel_g * _TO_REAR)
    accel = vehicle.accelerations(x[STEERING], p.longitudinal_peak * force, lateral, p.body)
    pull = ca.vertcat(p.forward_pull_mps2, p.lateral_pull_mps2, 0)
    return vehicle.derivative(x, rate_radps, accel + pull)


def held_rates(x: Any, held: Any, p: Any, error: Any) -> Any:
    """The derivative under a command that has been sent."""
    force = ca.if_else(held.by_wheels, grip_used(x, held.rim_mps, p), by_pedals(held.accel_mps2, p))
    change = rates(x, held.steering_rate_radps, force, force, p, error)
    # A drive's forecast has drag and slope in it already.
    change[VX] = ca.if_else(held.by_wheels, change[VX], held.accel_mps2)
    return change


def planned_rates(
    start: Any, u: Any, p: Any, reference: Any, error: Any = 0
) -> Callable[[Any], Any]:
    """The derivative over a step of the plan, as a function of the state.

    The ellipse follows the reference's acceleration, not the input. Otherwise the solver would
    steer by spinning a wheel, and, blind to the ellipse's curvature, flip its sign every cycle.
    A drive with pedals keeps to the reference whatever the plan says, and makes up for the drag of
    cornering. A plan that had to do that itself would corner less to keep its speed.
    """
    rim_mps = vehicle.wheel_velocities(start, p.body)[0] + u[SLIPS]
    pedals = by_pedals(reference.accel_mps2, p)
    usage = _either(p.sets_speed, grip_needed(reference.accel_mps2, p), pedals)

    def derivative(x: Any) -> Any:
        force = _either(p.sets_speed, grip_used(x, rim_mps, p), pedals)
        change = rates(x, u[STEERING_RATE], force, usage, p, error)
        change[VX] = _either(p.sets_speed, change[VX], reference.accel_mps2)
        return change

    return derivative


def _either(flag: Any, if_set: Any, otherwise: Any) -> Any:
    return flag * if_set + (1 - flag) * otherwise


def dynamics(x: Any, u: Any, p: Any, reference: Any) -> Any:
    return rk4(planned_rates(x, u, p, reference), x, p.step_s)


def path_errors(x: Any, p: Any, reference: Any) -> tuple[Any, Any]:
    """How far base_link is ahead of, and left of, its reference point."""
    dx = x[X] - p.base_link_to_cog_m * ca.cos(x[YAW]) - reference.x_m
    dy = x[Y] - p.base_link_to_cog_m * ca.sin(x[YAW]) - reference.y_m
    cos, sin = ca.cos(reference.yaw_rad), ca.sin(reference.yaw_rad)
    return cos * dx + sin * dy, cos * dy - sin * dx


def angle_errors(x: Any, p: Any, reference: Any) -> tuple[Any, Any]:
    """Of the heading, and of the rear axle's course."""
    # A rolling car's heading differs from the course of base_link, which shows in tight turns.
    turn_per_m = reference.yaw_rate_radps * reference.speed_mps / (reference.speed_mps**2 + 0.01)
    rolling_rad = (p.body[vehicle.REAR_M] - p.base_link_to_cog_m) * turn_per_m
    rolling_rad /= 1 + (reference.speed_mps / (2 * p.lateral_floor_mps)) ** 4
    heading_rad = x[YAW] - reference.yaw_rad + rolling_rad
    rear_slip_rad = vehicle.slip_angles(x, p.body, p.lateral_floor_mps)[1]
    return heading_rad, heading_rad - p.gear * rear_slip_rad


def state_residuals(x: Any, p: Any, reference: Any) -> Any:
    along_m, across_m = path_errors(x, p, reference)
    # Aiming by the heading instead of the course, soft tires would settle outside a bend.
    heading_rad, course_rad = angle_errors(x, p, reference)
    errors = ca.vertcat(
        along_m,
        across_m + p.aim_m * course_rad,
        heading_rad,
        x[VX] - reference.speed_mps,
        x[VY],
        x[YAW_RATE] - reference.yaw_rate_radps,
    )
    return p.root_state_weights * errors


def terminal_residuals(x: Any, p: Any, reference: Any) -> Any:
    """The last stage's, and the cost of the swing that is left after it.

    Without that, a plan with a slow steering ends in a swing that the next plans cannot stop.
    """
    reach_m = reference.speed_mps * p.unwinding_s
    swing_m = ca.vertcat(
        path_errors(x, p, reference)[1],
        reach_m * angle_errors(x, p, reference)[1],
        reach_m * p.unwinding_s * (x[YAW_RATE] - reference.yaw_rate_radps),
    )
    beyond = p.root_unwinding_weight * (_ROOT_COST_TO_GO @ swing_m)
    return ca.vertcat(state_residuals(x, p, reference), beyond)


def slip_speed_for(accel_mps2: Any, speed_mps: Any, p: Any) -> Any:
    """Rim less ground speed that gives an acceleration over one step."""
    scale_mps = ca.fmax(ca.fabs(speed_mps), p.longitudinal_floor_mps)
    settling_s = scale_mps / (GRAVITY_MPS2 * p.longitudinal_slope)
    # Were this too little, the plan would make up for it by sliding sideways.
    settling_s /= ca.sqrt(1 - grip_needed(accel_mps2, p) ** 2)
    return (accel_mps2 - p.forward_pull_mps2) * settling_s + accel_mps2 * p.step_s / 2


def residuals(x: Any, u: Any, p: Any, reference: Any) -> Any:
    """A stage costs half the sum of their squares."""
    wanted_mps = slip_speed_for(reference.accel_mps2, reference.speed_mps, p)
    rim_error = x[VX] + u[SLIPS] - reference.speed_mps - wanted_mps
    return ca.vertcat(
        state_residuals(x, p, reference),
        p.root_steering_weight * (u[STEERING_RATE] - reference.steering_rate_radps),
        p.root_rim_weight * rim_error,
        _SLIP_WEIGHT_RATIO * p.root_rim_weight * (u[SLIPS] - wanted_mps),
    )


def path_constraints(x: Any, p: Any, reference: Any) -> Any:
    slip = vehicle.slip_angles(x, p.body, p.lateral_floor_mps)
    return ca.vertcat(path_errors(x, p, reference)[1], slip)


def constrained(x: Any, u: Any, p: Any, reference: Any) -> Any:
    """Everything that has a bound, in the order of `layout`."""
    return ca.vertcat(u, x[list(layout.BOXED_STATES)], path_constraints(x, p, reference))


def bounds(x: Any, p: Any, reference: Any, limits: Any, std: Any) -> tuple[Any, Any]:
    """Lower and upper bounds of `constrained`, tightened by its standard deviations.

    Bounds that depend on the speed take it from the last plan, which keeps them boxes.
    """
    travel_mps = p.gear * x[VX]
    speed = ca.fmax(travel_mps, p.lateral_floor_mps)
    scale_mps = ca.fmax(travel_mps, p.longitudinal_floor_mps)
    wanted_mps = p.gear * slip_speed_for(reference.accel_mps2, x[VX], p)
    needed_mps = 1.5 * ca.fabs(wanted_mps)
    slip_mps = ca.fmin(ca.fmax(needed_mps, CRUISE_SLIP * scale_mps), MAX_SLIP * scale_mps)
    # In a slow turn the centre of gravity moves sideways without any tire slip.
    rolling_mps = (
        p.body[vehicle.REAR_M] * ca.fabs(x[YAW_RATE]) * (travel_mps < 2 * p.lateral_floor_mps)
    )
    upper = ca.vertcat(
        limits.steering_rate_radps, slip_mps, slip_mps,
        limits.sideslip_rad * speed + rolling_mps,
        limits.lateral_accel_mps2 / speed, limits.steering_rad,
        reference.left_m, limits.slip_angle_rad, limits.slip_angle_rad,
    )  # fmt: skip
    lower = -upper
    cap = MAX_BACK_OFF_SHARE * upper
    lower[OFFSET_ROW] = -reference.right_m
    cap[OFFSET_ROW] = ca.fmin(
        limits.corridor_margin_m, 0.4 * (reference.left_m + reference.right_m)
    )
    margin = limits.sigmas * std
    margin[OFFSET_ROW] *= reference.std_scale
    back_off = ca.fmin(margin, cap)
    lower, upper = lower + back_off, upper - back_off
    # The slips' bounds are worked out along the direction of travel.
    most_mps = upper[SLIP_ROWS]
    # Sliding wide, a short horizon would spend all grip on steering and never shed the speed.
    braking = p.gear * reference.accel_mps2 < -0.5
    most_mps = ca.if_else(braking, _MANDATORY_BRAKING * wanted_mps, most_mps)
    # The wheels neither turn against the gear nor exceed the top speed.
    least_mps = ca.fmax(lower[SLIP_ROWS], -ca.fmax(travel_mps, 0) - 1e-3)
    most_mps = ca.fmax(ca.fmin(most_mps, limits.speed_mps - travel_mps), least_mps + 1e-3)
    lower[SLIP_ROWS] = ca.if_else(p.gear > 0, least_mps, -most_mps)
    upper[SLIP_ROWS] = ca.if_else(p.gear > 0, most_mps, -least_mps)
    return lower, upper
