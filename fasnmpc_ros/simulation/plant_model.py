"""The true single-track car as CasADi expressions. Run as a module, it writes its C code."""

from typing import Any

import casadi as ca

from fasnmpc_ros.model import vehicle
from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING
from fasnmpc_ros.model.tires import pacejka
from fasnmpc_ros.native import codegen


def accelerations(x: Any, rim_mps: Any, body: Any, tires: Any, floor_mps: Any) -> Any:
    """`tires` has a column each for longitudinal front and rear, then lateral front and rear."""
    ratio = vehicle.slip_ratios(x, rim_mps, body, floor_mps)
    angle = vehicle.slip_angles(x, body, floor_mps)
    longitudinal = ca.vertcat(*(pacejka(ratio[i], tires[:, i], ca) for i in (0, 1)))
    lateral = ca.vertcat(*(pacejka(angle[i], tires[:, 2 + i], ca) for i in (0, 1)))
    share = vehicle.ellipse_share(longitudinal, tires[0, :2].T)
    return vehicle.accelerations(x[STEERING], longitudinal, share * lateral, body)


def functions() -> list[ca.Function]:
    x, body, flat = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("body", 4), ca.SX.sym("tires", 16)
    held = ca.SX.sym("held", 5)  # steering rate, two rim speeds, duration, slip floor

    def accel(state: Any) -> Any:
        return accelerations(state, held[1:3], body, ca.reshape(flat, 4, 4), held[4])

    later = rk4(lambda state: vehicle.derivative(state, held[0], accel(state)), x, held[3])
    return [codegen.function("advance", [x, held, body, flat], [ca.vertcat(later, accel(later))])]


if __name__ == "__main__":
    codegen.write(functions())
