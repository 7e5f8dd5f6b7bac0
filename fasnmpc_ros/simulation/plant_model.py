"""The true single-track car as CasADi expressions. Run as a module, it writes its C code."""

from typing import Any

import casadi as ca

from fasnmpc_ros.model import vehicle
from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING
from fasnmpc_ros.model.tires import pacejka
from fasnmpc_ros.native import codegen

# What is held over a step, in the order in which single_track.py gives it.
STEERING_RATE_RADPS, STEP_S, FLOOR_MPS, BY_WHEELS, _, _, FORCE_PER_LOAD, PULL_MPS2 = range(8)
RIMS_MPS = slice(4, 6)


def accelerations(x: Any, held: Any, body: Any, tires: Any) -> Any:
    """`tires` has a column each for longitudinal front and rear, then lateral front and rear."""
    ratio = vehicle.slip_ratios(x, held[RIMS_MPS], body, held[FLOOR_MPS])
    angle = vehicle.slip_angles(x, body, held[FLOOR_MPS])
    by_slip = ca.vertcat(*(pacejka(ratio[i], tires[:, i], ca) for i in (0, 1)))
    longitudinal = ca.if_else(held[BY_WHEELS], by_slip, held[FORCE_PER_LOAD])
    lateral = ca.vertcat(*(pacejka(angle[i], tires[:, 2 + i], ca) for i in (0, 1)))
    share = vehicle.ellipse_share(longitudinal, tires[0, :2].T)
    return vehicle.accelerations(x[STEERING], longitudinal, share * lateral, body)


def functions() -> list[ca.Function]:
    x, body, flat = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("body", 4), ca.SX.sym("tires", 16)
    held = ca.SX.sym("held", PULL_MPS2 + 1)

    def felt(state: Any) -> Any:
        return accelerations(state, held, body, ca.reshape(flat, 4, 4))

    def rates(state: Any) -> Any:
        accel = felt(state) + ca.vertcat(held[PULL_MPS2], 0, 0)
        return vehicle.derivative(state, held[STEERING_RATE_RADPS], accel)

    later = rk4(rates, x, held[STEP_S])
    return [codegen.function("advance", [x, held, body, flat], [ca.vertcat(later, felt(later))])]


if __name__ == "__main__":
    codegen.write(functions())
