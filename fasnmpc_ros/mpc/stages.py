"""The functions that the C files and the delay predictor evaluate, one stage at a time."""

from typing import Any

import casadi as ca

from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.plan import INPUT_SIZE, STEERING_RATE
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import covariance, layout, ocp, qp
from fasnmpc_ros.native.codegen import function, matrix, packed, symmetric

NX, NU, NC = STATE_SIZE, INPUT_SIZE, layout.CONSTRAINT_SIZE


class StageFunctions:
    """A name that ends in `_in` is the flat argument behind the expression of the same name."""

    def __init__(self) -> None:
        self._x, self._u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
        self._p_in, self._p = ocp.symbols("shared", layout.SHARED)
        self._point_in, self._point = ocp.symbols("reference", layout.REFERENCE)
        self._given_in, self._given = ocp.symbols("uncertainty", layout.UNCERTAINTY)
        self._gain_in, self._gain = matrix("gain", NU, NX)
        self._square_in, square = matrix("square", NX, NX)
        self._square = symmetric(square)
        self._cross_in, self._cross = matrix("cross", NX, layout.CURVE_SIZE)
        self._next = ca.SX.sym("next", NX)
        linearised = qp.linearised(self._x, self._u, self._p, self._point, self._next)
        self._stage_out, self._stage_in, parts = packed("stage", linearised)
        self._stage = qp.Linearised(*parts)

    def all(self) -> list[ca.Function]:
        return [*self._of_the_plan(), *self._sweeps(), *self._uncertainty(), self._prediction()]

    def _of_the_plan(self) -> list[ca.Function]:
        x, u, p, point = self._x, self._u, self._p, self._point
        stage = [x, u, self._p_in, self._point_in]
        limits_in, limits = ocp.symbols("limits", layout.LIMITS)
        std = ca.SX.sym("std", NC)
        bounds = ocp.bounds(x, p, point, limits, std)
        return [
            function("next_state", stage, [ocp.dynamics(x, u, p, point)]),
            function("linearise", [*stage, self._next], [self._stage_out]),
            function("bounds", [x, self._p_in, self._point_in, limits_in, std], bounds),
        ]

    def _sweeps(self) -> list[ca.Function]:
        weight, pull = ca.SX.sym("weight", NC), ca.SX.sym("pull", NC)
        push, dx = ca.SX.sym("push", NU), ca.SX.sym("dx", NX)
        later_in = ca.SX.sym("later", NX * NX + NX)
        later = qp.ToGo(symmetric(ca.reshape(later_in[:-NX], NX, NX)), later_in[-NX:])
        last = qp.terminal(self._x, self._p, self._point, qp.LEVENBERG_MARQUARDT)
        *answer, to_go = qp.backward(self._stage, weight, pull, later)
        return [
            function("terminal_to_go", [self._x, self._p_in, self._point_in], [_flat(last)]),
            function("backward", [self._stage_in, weight, pull, later_in], [*answer, _flat(to_go)]),
            function(
                "forward",
                [self._stage_in, self._gain_in, push, dx],
                qp.forward(self._stage, self._gain, push, dx),
            ),
        ]

    def _uncertainty(self) -> list[ca.Function]:
        stage, square = self._stage, self._square
        last = qp.terminal(self._x, self._p, self._point, 0.0)
        # The prestabilising gain is what the MPC would do without its constraints.
        hessian = stage.hessian + stage.dynamics.T @ (square @ stage.dynamics)
        gain, _, to_go = qp.riccati(hessian, stage.gradient)
        return [
            function("terminal_cost", [self._x, self._p_in, self._point_in], [last.hessian]),
            function("feedback", [self._stage_in, self._square_in], [gain, to_go.hessian]),
            self._spread(),
        ]

    def _spread(self) -> ca.Function:
        stage, gain, given, step_s = self._stage, self._gain, self._given, self._p.step_s
        a, b = stage.dynamics[:, qp.STATES], stage.dynamics[:, qp.INPUTS]
        error_in, error = matrix("start", NX, NX)
        closed = stage.constraints[:, qp.STATES] + stage.constraints[:, qp.INPUTS] @ gain
        variances = ca.sum2((closed @ self._square) * closed)
        # The inputs answer the estimate, and not its error.
        variances[:NU] -= given.persistent * ca.sum2((gain @ error) * gain)
        # The trapezoidal rule for what an error in the friction, held over a step, does.
        g = step_s / 2 * (stage.friction + a @ stage.friction)
        moments = self._square, self._cross, given, step_s, self._point.remaining_s
        square, cross = covariance.spread(a + b @ gain, g, stage.curve, *moments)
        square += covariance.mistiming(a, self._u[STEERING_RATE], given, step_s)
        square += given.persistent * covariance.unseen(a, b, gain, error)
        inputs = [
            self._stage_in, self._u, self._p_in, self._point_in, self._gain_in, self._given_in,
            self._square_in, self._cross_in, error_in,
        ]  # fmt: skip
        return function(
            "spread", inputs, [ca.sqrt(ca.fmax(variances, 0)), symmetric(square), cross]
        )

    def _prediction(self) -> ca.Function:
        x, p, error = self._x, self._p, ca.SX.sym("error", 2)
        held_in, held = ocp.symbols("held", layout.HELD)
        erring = rk4(lambda state: ocp.held_rates(state, held, p, error), x, held.step_s)
        later, a, g = ca.substitute(
            [erring, ca.jacobian(erring, x), ca.jacobian(erring, error)], [error], [ca.SX.zeros(2)]
        )
        spread = covariance.spread(
            a, g, ocp.curve_functions(x, p), self._square, self._cross, self._given, held.step_s
        )
        inputs = [x, held_in, self._p_in, self._given_in, self._square_in, self._cross_in]
        return function("predict", inputs, [later, *spread])


def _flat(to_go: qp.ToGo) -> Any:
    return ca.vertcat(ca.vec(to_go.hessian), to_go.gradient)
