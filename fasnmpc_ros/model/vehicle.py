"""The single-track equations as CasADi expressions, for plant, estimator and controller alike.

`body` is (mass_kg, yaw_inertia_kgm2, cog_to_front_m, cog_to_rear_m). Pairs are (front, rear).
"""

from typing import Any

import casadi as ca

from fasnmpc_ros.model.signals import GRAVITY_MPS2, STEERING, VX, VY, YAW, YAW_RATE

MASS_KG, INERTIA_KGM2, FRONT_M, REAR_M = range(4)  # entries of `body`


def wheel_velocities(x: Any, body: Any) -> tuple[Any, Any]:
    """Each axle's speed along and across its wheel."""
    front_vy = x[VY] + body[FRONT_M] * x[YAW_RATE]
    rear_vy = x[VY] - body[REAR_M] * x[YAW_RATE]
    cos, sin = ca.cos(x[STEERING]), ca.sin(x[STEERING])
    along = ca.vertcat(cos * x[VX] + sin * front_vy, x[VX])
    return along, ca.vertcat(cos * front_vy - sin * x[VX], rear_vy)


def slip_angles(x: Any, body: Any, floor_mps: Any) -> Any:
    """Below `floor_mps` the tire turns into a damper, which keeps the car rolling kinematically.

    That removes the singularity at standstill and bounds the stiffness of the equations.
    """
    along, across = wheel_velocities(x, body)
    return -ca.atan(across / ca.fmax(ca.fabs(along), floor_mps))


def slip_ratios(x: Any, rim_mps: Any, body: Any, floor_mps: Any) -> Any:
    along, _ = wheel_velocities(x, body)
    return (rim_mps - along) / ca.fmax(ca.fmax(ca.fabs(rim_mps), ca.fabs(along)), floor_mps)


def ellipse_share(longitudinal: Any, peak: Any) -> Any:
    """What is left of the lateral friction; the floor keeps the derivative finite."""
    return ca.sqrt(ca.fmax(1 - (longitudinal / peak) ** 2, 1e-6))


def accelerations(steering_rad: Any, longitudinal: Any, lateral: Any, body: Any) -> Any:
    """Specific force forward and left, and yaw acceleration, from forces per static load."""
    mass, inertia, front_m, rear_m = body[MASS_KG], body[INERTIA_KGM2], body[FRONT_M], body[REAR_M]
    load_n = mass * GRAVITY_MPS2 * ca.vertcat(rear_m, front_m) / (front_m + rear_m)
    fx, fy = load_n * longitudinal, load_n * lateral
    cos, sin = ca.cos(steering_rad), ca.sin(steering_rad)
    front_left_n = fy[0] * cos + fx[0] * sin
    return ca.vertcat(
        (fx[0] * cos - fy[0] * sin + fx[1]) / mass,
        (front_left_n + fy[1]) / mass,
        (front_m * front_left_n - rear_m * fy[1]) / inertia,
    )


def derivative(x: Any, steering_rate_radps: Any, accel: Any) -> Any:
    cos, sin = ca.cos(x[YAW]), ca.sin(x[YAW])
    return ca.vertcat(
        cos * x[VX] - sin * x[VY],
        sin * x[VX] + cos * x[VY],
        x[YAW_RATE],
        accel[0] + x[VY] * x[YAW_RATE],
        accel[1] - x[VX] * x[YAW_RATE],
        accel[2],
        steering_rate_radps,
    )
