"""The tire filter's model as CasADi expressions. Run as a module, it writes its C code."""

from typing import Any

import casadi as ca

from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction import tire_row
from fasnmpc_ros.estimation.friction.lateral_model import lateral_share, over_step, slip_angles
from fasnmpc_ros.estimation.friction.tire_curve import tire_curve
from fasnmpc_ros.model import vehicle
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.native import codegen

_TREND_S = 0.05
_TO_REAR_PER_MPS2 = ca.DM((-1.0, 1.0)) / GRAVITY_MPS2


def rates(z: Any, held: Any, trend: Any, given: dict[str, Any], car: Any) -> tuple[Any, Any]:
    """The accelerometer's reading and the rates of lateral speed and yaw rate; the trend's input.

    The estimated slip follows the sensors' noise. A filter that took its Jacobian from that slip
    would find that the noise dies out quickly, and conclude that the tires are stiff. So the
    effect of a change, `z - held`, in the curve or the geometry is judged on the smooth `trend`.
    `held` equals `z`, but is not differentiated.
    """
    change, smooth_friction, smooth_turning = z - held, trend[:2], trend[2]
    wheelbase_m, accel_x_mps2 = car[2] + car[3], given["accel_x_mps2"]
    late_s = z[at.STEERING_DELAY] - given["steering_shift_s"]
    measured_rad = given["steering_rad"] + late_s * given["steering_rate_radps"]
    steering_rad = measured_rad * (1 + z[at.STEERING_GAIN]) + z[at.STEERING_OFFSET]
    speed_mps = given["speed_mps"] + z[at.SPEED_DELAY] * accel_x_mps2
    slip_rad = slip_angles(z, steering_rad, speed_mps, car)
    # Drive and braking take less of a tire's stiffness than of its peak.
    share = lateral_share(accel_x_mps2, given["longitudinal_peak"], car)
    slip_rad /= ca.sqrt(share)
    compliance_rad = _pair(held, at.FRONT_COMPLIANCE)

    def curve(slip: Any, state: Any) -> Any:
        slipperiness = _pair(state, at.FRONT_SLIPPERINESS)
        return tire_curve(slip, compliance_rad, slipperiness, *_shape(state))

    smooth_rad = smooth_friction * compliance_rad
    friction = curve(slip_rad - smooth_friction * _pair(change, at.FRONT_COMPLIANCE), held)
    friction += curve(smooth_rad, z) - curve(smooth_rad, held)
    friction += curve(smooth_rad, held) * z[at.PITCHING] * accel_x_mps2 * _TO_REAR_PER_MPS2
    friction = share * friction + _pair(z, at.FRONT_RESIDUAL) + ca.vertcat(z[at.SLACK], 0)
    accel = vehicle.accelerations(steering_rad, accel_x_mps2 / GRAVITY_MPS2, friction, car[:4])
    agility = 1 + held[at.AGILITY]
    turning = accel[2] * agility + smooth_turning * change[at.AGILITY] / agility

    def times_turning(index: int) -> Any:
        return held[index] * turning + change[index] * smooth_turning

    lateral = accel[1] + wheelbase_m * times_turning(at.IMU_AHEAD)
    # Lateral jerk is about speed times yaw acceleration.
    reading = lateral - given["speed_mps"] * times_turning(at.ACCEL_DELAY)
    reading += accel[1] * z[at.ROLL_GAIN] + z[at.ACCEL_BIAS]
    value = ca.vertcat(reading, accel[1] - speed_mps * z[at.YAW_RATE] - z[at.BANK], turning)
    return value, ca.vertcat(slip_rad / compliance_rad, turning)


def interval() -> ca.Function:
    """The function of kalman.h."""
    z, held, car = ca.SX.sym("z", at.SIZE), ca.SX.sym("held", at.SIZE), ca.SX.sym("car", 5)
    step, trend = ca.SX.sym("step", len(at.STEP_FIELDS)), ca.SX.sym("trend", at.TRENDS)
    given = dict(zip(at.STEP_FIELDS, ca.vertsplit(step), strict=True))
    once, twice = ca.vertsplit(trend, at.TRENDS // 2)
    value, now = rates(z, held, twice, given, car)
    share = given["step_s"] / (given["step_s"] + _TREND_S)
    once += share * (now - once)
    twice += share * (once - twice)
    outputs = [*over_step(given["step_s"], value, ca.jacobian(value, z)), ca.vertcat(once, twice)]
    return codegen.function("interval", [z, step, car, trend], ca.substitute(outputs, [held], [z]))


def curve_row() -> ca.Function:
    """From the states that belong to the road: the row of tire_row.py, and its covariance."""
    road = ca.SX.sym("road", at.SIZE - at.CURVE)
    flat, covariance = codegen.matrix("covariance", road.numel(), road.numel())
    z = ca.vertcat(ca.SX.zeros(at.CURVE), road)
    compliance_rad, slipperiness = _pair(z, at.FRONT_COMPLIANCE), _pair(z, at.FRONT_SLIPPERINESS)
    halves = [
        ca.DM(tire_row.TO_HALF_ROW.T)
        @ tire_curve(ca.DM(tire_row.PROBES_RAD), compliance_rad[i], slipperiness[i], *_shape(z))
        for i in (0, 1)
    ]
    row = ca.vertcat(*halves)
    slopes = ca.jacobian(row, road)
    spread = codegen.symmetric(slopes @ covariance @ slopes.T)
    return codegen.function("curve_row", [road, flat], [row, spread])


def _shape(state: Any) -> tuple[Any, Any]:
    return state[at.ROUNDNESS], state[at.SOFTENING]


def _pair(state: Any, front: int) -> Any:
    return state[front : front + 2]


if __name__ == "__main__":
    sizes = {name: value for name, value in vars(at).items() if isinstance(value, int)}
    sizes.update({field.upper(): index for index, field in enumerate(at.STEP_FIELDS)})
    sizes.update(N=at.SIZE, WEIGHTS=at.LEARNED, LANES=at.LANES, ROW=tire_row.ROW_SIZE)
    codegen.write([interval(), curve_row()], sizes)
