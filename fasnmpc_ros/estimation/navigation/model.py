"""The navigation filter as CasADi expressions. Run as a module, it writes its C code.

It is purely kinematic, so what it says of the sideslip owes nothing to any tire model.
"""

from collections.abc import Sequence
from typing import Any

import casadi as ca

from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.model import vehicle
from fasnmpc_ros.native import codegen

# Per root second.
_MOTION_DRIFT, _SCALE_DRIFT = (1e-3, 1e-3, 2e-5, 0.0, 0.0), 1e-4
_ROLL_GAIN_DRIFT = 2e-3  # assumed: the next bend may be banked otherwise


def rates(z: Any, imu: Any) -> Any:
    yaw_rate = imu[2] - z[at.NAV_GYRO_BIAS]
    tilt_mps2 = z[at.NAV_AY_BIAS] + z[at.NAV_ROLL_GAIN] * z[at.NAV_VX] * yaw_rate
    accel = ca.vertcat(imu[0] - z[at.NAV_AX_BIAS], imu[1] - tilt_mps2, 0)
    moving = vehicle.derivative(ca.vertcat(z[:5], yaw_rate, 0), 0, accel)[:5]
    return ca.vertcat(moving, ca.SX.zeros(at.NAV_SIZE - 5))


def predict(z: Any, p: Any, given: Any) -> tuple[Any, Any]:
    """`given`: the step, the IMU's means (ax, ay, yaw rate), their variances and bias drifts."""
    step_s, imu, variance = given[0], given[1:4], given[4:7]
    drift = ca.vertcat(*_MOTION_DRIFT, given[7:10], _SCALE_DRIFT, _ROLL_GAIN_DRIFT)
    later = z + step_s * rates(z + step_s / 2 * rates(z, imu), imu)
    a, b = ca.jacobian(later, z), ca.jacobian(later, given)[:, 1:4]
    noise = b @ ca.diag(variance) @ b.T + ca.diag(drift**2) * step_s
    return later, a @ p @ a.T + noise


def update(z: Any, p: Any, error: Any, variance: Any, held: Sequence[int] = ()) -> tuple[Any, ...]:
    """A Kalman update from measured-less-expected, and its squared, normalised innovation.

    The `held` states keep their values; Joseph's form stays valid for such a gain.
    """
    h = -ca.jacobian(error, z)
    inverse = ca.inv(h @ p @ h.T + ca.diag(variance))
    gain = p @ h.T @ inverse
    for index in held:
        gain[index, :] = 0
    keep = ca.SX.eye(at.NAV_SIZE) - gain @ h
    covariance = keep @ p @ keep.T + gain @ ca.diag(variance) @ gain.T
    return z + gain @ error, covariance, error.T @ inverse @ error


def pose_error(z: Any, given: Any) -> Any:
    """`given`: x, y, heading, two variances, the pose's age, base_link's offset, the IMU."""
    age_s, offset_m, imu = given[5], given[6], given[7:10]
    then = z - age_s * rates(z - age_s / 2 * rates(z, imu), imu)
    yaw = then[at.NAV_YAW]
    turn = given[2] - yaw
    position = then[:2] - offset_m * ca.vertcat(ca.cos(yaw), ca.sin(yaw))
    return ca.vertcat(given[:2] - position, ca.atan2(ca.sin(turn), ca.cos(turn)))


def functions() -> list[ca.Function]:
    z, given = ca.SX.sym("z", at.NAV_SIZE), ca.SX.sym("given", at.GIVEN_SIZE)
    flat, p = codegen.matrix("p", at.NAV_SIZE, at.NAV_SIZE)
    # Only a pose, or standing still, can tell the gyro's bias, the roll and the wheels' scale.
    held = at.NAV_GYRO_BIAS, at.NAV_ROLL_GAIN, at.NAV_SCALE
    speed_error = given[0] - z[at.NAV_VX] * (1 + z[at.NAV_SCALE])
    results = {
        "predict": (*predict(z, p, given), 0),
        "speed": update(z, p, speed_error, given[1], held),
        "speed_with_pose": update(z, p, speed_error, given[1], held[:2]),
        "slow_speed": update(z, p, given[0] - z[at.NAV_VX], given[1], held),
        "lateral": update(z, p, given[0] - z[at.NAV_VY], given[1], held),
        "standing": update(z, p, given[0] - z[at.NAV_GYRO_BIAS], given[1]),
        "pose": update(z, p, pose_error(z, given), given[[3, 3, 4]]),
    }
    return [
        codegen.function(
            name, [z, flat, given], [ca.vertcat(x, ca.vec(codegen.symmetric(covariance)), misfit)]
        )
        for name, (x, covariance, misfit) in results.items()
    ]


if __name__ == "__main__":
    codegen.write(functions())
