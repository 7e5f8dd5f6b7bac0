"""The estimation model as CasADi expressions. Run as a module, it writes its C code."""

import sys
from typing import Any

import casadi as ca

from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.model import vehicle
from fasnmpc_ros.model.friction import Basis
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.native import codegen


def basis_functions(basis: Basis, slip_rad: Any) -> Any:
    if basis.kind == "linear":
        return slip_rad
    angle = ca.pi / 2 * ca.tanh(slip_rad / basis.scale_rad)
    # Chebyshev's recurrence gives every harmonic from one sine and one cosine.
    sines = [0, ca.sin(angle)]
    while len(sines) <= basis.size:
        sines.append(2 * ca.cos(angle) * sines[-1] - sines[-2])
    return ca.vertcat(*sines[1:])


def slip_angles(z: Any, steering_rad: Any, speed_mps: Any, car: Any) -> Any:
    """Forward or reversing. Below the floor, `car[4]`, a tire turns into a damper."""
    x = ca.vertcat(0, 0, 0, speed_mps, z[at.LATERAL_SPEED], z[at.YAW_RATE], steering_rad)
    along, across = vehicle.wheel_velocities(x, car[:4])
    return -ca.atan(across / ca.fmax(ca.fabs(along), car[4]))


def lateral_share(accel_x_mps2: Any, longitudinal_peak: Any, car: Any) -> Any:
    """What drive or braking leaves each axle of its lateral force, by load and friction ellipse."""
    # Nothing tells how drive and brake are shared, so both axles take their part by load.
    longitudinal = accel_x_mps2 / GRAVITY_MPS2
    height_m = at.HEIGHT_PER_WHEELBASE * (car[2] + car[3])
    load = 1 + height_m * longitudinal * ca.vertcat(-1 / car[3], 1 / car[2])
    return load * vehicle.ellipse_share(longitudinal, longitudinal_peak)


def rates(basis: Basis, z: Any, step: Any, car: Any) -> Any:
    """Accelerometer reading, and the rates of lateral speed and yaw rate."""
    _, measured_rad, speed_mps, accel_x, peak = ca.vertsplit(step)
    steering = measured_rad * (1 + z[at.STEERING_GAIN]) + z[at.STEERING_OFFSET]
    slip = slip_angles(z, steering, speed_mps, car)
    weights = ca.reshape(z[at.WEIGHTS :], basis.size, 2)
    curve = ca.vertcat(*(ca.dot(basis_functions(basis, slip[i]), weights[:, i]) for i in (0, 1)))
    lateral = lateral_share(accel_x, peak, car) * curve + z[at.FRONT_RESIDUAL : at.WEIGHTS]
    accel = vehicle.accelerations(steering, accel_x / GRAVITY_MPS2, lateral, car[:4])
    return ca.vertcat(
        accel[1] * (1 + z[at.ROLL_GAIN]) + z[at.ACCEL_BIAS],
        accel[1] - speed_mps * z[at.YAW_RATE] - z[at.BANK],
        accel[2],
    )


def over_step(step_s: Any, value: Any, jacobian: Any) -> list[Any]:
    """From `rates`: the mean reading over a step and the two increments, and their Jacobian.

    The linearly implicit midpoint rule is of second order with a single evaluation, and stays
    stable at low speed, where the tires make the equations stiff.
    """
    both = ca.horzcat(value, jacobian)
    moved = step_s * ca.solve(ca.SX.eye(2) - step_s / 2 * both[1:, 1:3], both[1:, :])
    result = ca.vertcat(both[0, :] + both[0, 1:3] @ moved / 2, moved)
    return [result[:, 0], result[:, 1:]]


def interval(basis: Basis) -> ca.Function:
    """The function of kalman.h. This model keeps no trend."""
    z, step, car = ca.SX.sym("z", at.state_size(basis)), ca.SX.sym("step", 5), ca.SX.sym("car", 5)
    value = rates(basis, z, step, car)
    return codegen.function(
        "interval", [z, step, car], over_step(step[0], value, ca.jacobian(value, z))
    )


if __name__ == "__main__":
    chosen = {basis.kind: basis for basis in (at.CURVE_BASIS, at.LINE_BASIS)}[sys.argv[1]]
    names = "LATERAL_SPEED", "YAW_RATE", "HEADING_OFFSET", "FRONT_RESIDUAL", "WEIGHTS", "LANES"
    sizes = {"N": at.state_size(chosen), **{name: getattr(at, name) for name in names}}
    sizes.update({field.upper(): index for index, field in enumerate(at.STEP_FIELDS)})
    codegen.write([interval(chosen)], {**sizes, "TRENDS": 1})
