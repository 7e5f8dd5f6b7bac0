"""The compiled controller against finite differences, sampling, numpy and a second solver."""

import casadi as ca
import numpy as np
import pytest
from driving import drive, line, run_for, slalom
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize
from scipy.stats import norm

from benchmarks.numpy_covariance import Stages, disturbances, propagate
from fasnmpc_ros import scenario
from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.mpc import layout, ocp
from fasnmpc_ros.mpc.covariance import RESIDUAL_TIME_S, unseen
from fasnmpc_ros.mpc.solver import Solver

x, u, error = ca.SX.sym("x", 7), ca.SX.sym("u", 3), ca.SX.sym("error", 2)
shared, p = ocp.symbols("shared", layout.SHARED)
point, reference = ocp.symbols("reference", layout.REFERENCE)
later = rk4(ocp.planned_rates(x, u, p, reference, error), x, p.step_s)
advance = ca.Function("advance", [x, u, shared, point, error], [later])


def converged_solver(stochastic=True, amplitude_m=1.5, **values):
    """In mid-slalom on snow, iterated on one problem until the plan stands still."""
    solver = Solver(values.get("controller__horizon_steps", 40))
    loop = drive(
        line(slalom(amplitude_m=amplitude_m), 19.0),
        "snow",
        solver=solver,
        reference__grip_aware_speed=False,
        **values,
    )
    run_for(loop, 2.5)
    for _ in range(300):
        assert solver.iterate(stochastic)
    return solver


def differenced_jacobians(solver):
    def jacobian(k):
        def step(z):
            return (
                advance(z[:7], z[7:], solver.parameters.flat_shared, solver.reference[k], 0)
                .full()
                .ravel()
            )

        z = np.append(solver.states[k], solver.inputs[k])
        return np.array([(step(z + d) - step(z - d)) / 2e-6 for d in 1e-6 * np.eye(10)]).T

    both = np.array([jacobian(k) for k in range(solver.steps)])
    return both[:, :, :7], both[:, :, 7:]


@pytest.mark.parametrize("model", ["persistent", "white"])
def test_compiled_covariances_equal_numpy_ones_from_finite_difference_jacobians(model):
    solver = converged_solver(controller__covariance_model=model, actuators__dead_time_s=0.1)
    _, covariances, std = propagate(Stages(40), solver, *differenced_jacobians(solver))
    np.testing.assert_allclose(solver.covariances, covariances, rtol=2e-3, atol=1e-8)
    np.testing.assert_allclose(solver.std, std, rtol=2e-3, atol=1e-7)


@pytest.mark.parametrize("model", ["persistent", "white"])
def test_propagated_covariance_matches_sampled_drives_of_the_nonlinear_model(model):
    solver, rng, count = (
        converged_solver(controller__covariance_model=model),
        np.random.default_rng(0),
        1500,
    )
    a, b = differenced_jacobians(solver)
    gains = propagate(Stages(40), solver, a, b)[0]
    # The state is known, so that feedback sees all of it. The next test is of one that is not.
    solver.covariances[0] = 0.0
    assert solver.iterate(True)
    functions = ca.Function("functions", [x, shared], [ocp.curve_functions(x, p)]).map(count)

    def draw(covariance):
        return rng.multivariate_normal(
            np.zeros(len(covariance)), covariance, count, method="eigh"
        ).T

    curve = solver.parameters.uncertainty["curve_covariance"].reshape(layout.CURVE_SIZE, -1)
    states, weights = solver.start[:, None] + draw(solver.covariances[0]), draw(curve)
    for k in range(25):
        weights = draw(curve) if model == "white" else weights
        basis = functions(states, solver.parameters.flat_shared).full().reshape(2, count, -1)
        errors = np.einsum("anw,wn->an", basis, weights)
        errors += draw(
            np.diag(solver.parameters.uncertainty["residual_variance"]) * 2 * RESIDUAL_TIME_S / 0.05
        )
        inputs = solver.inputs[k, :, None] + gains[k] @ (states - solver.states[k, :, None])
        states = advance.map(count)(
            states, inputs, solver.parameters.flat_shared, solver.reference[k], errors
        ).full()
        states += draw(disturbances(solver, a)[k])
        if k in (9, 24):
            predicted = np.sqrt(solver.covariances[k + 1].diagonal())
            np.testing.assert_allclose(states.std(axis=1), predicted, rtol=0.1)


def test_feedback_on_an_estimate_spreads_as_a_sampled_loop_with_a_kalman_filter_does():
    a, b = np.array([[1, 0.05], [0, 1]]), np.array([[0.0], [0.05]])
    gain, sees, process, noise = np.array([[-9.0, -5.0]]), np.eye(1, 2), np.diag([0, 1e-4]), 4e-4
    prior = solve_discrete_are(a.T, sees.T, process, noise)
    correction = prior @ sees.T / (sees @ prior @ sees.T + noise)
    unknown = prior - correction @ sees @ prior
    rng, count = np.random.default_rng(0), 20_000
    truth, estimate = rng.multivariate_normal((0, 0), unknown, count).T, np.zeros((2, count))
    predicted = unknown
    for _ in range(30):
        push = b @ gain @ estimate
        truth = a @ truth + push + np.sqrt(process) @ rng.normal(size=(2, count))
        estimate = a @ estimate + push
        estimate += correction * (sees @ (truth - estimate) + noise**0.5 * rng.normal(size=count))
        closed = a + b @ gain
        predicted = closed @ predicted @ closed.T + process + unseen(a, b, gain, unknown)
    np.testing.assert_allclose(truth.var(axis=1), predicted.diagonal(), rtol=0.04)


def test_the_converged_plan_is_the_one_that_slsqp_finds():
    steps = 15
    solver = converged_solver(
        False,
        controller__horizon_steps=steps,
        controller__max_slip_angle_rad=0.02,
        controller="oracle",
    )
    inputs, slacks = ca.SX.sym("u", 3, steps), ca.SX.sym("s", layout.CONSTRAINT_SIZE, steps)
    stage = ca.Function(
        "stage",
        [x, u, shared, point],
        [ocp.residuals(x, u, p, reference), ocp.constrained(x, u, p, reference)],
    )
    state, cost, margins = ca.DM(solver.start), 0, []
    for k in range(steps):
        given, slack = (
            (inputs[:, k], solver.parameters.flat_shared, solver.reference[k]),
            slacks[:, k] / np.maximum(layout.SLACK_LINEAR, 100),
        )
        residuals, values = stage(state, *given)
        cost += (
            ca.sumsqr(residuals) / 2
            + ca.dot(layout.SLACK_LINEAR, slack)
            + ca.dot(layout.SLACK_QUADRATIC, slack**2) / 2
        )
        margins += [values + slack - solver.lower[k], solver.upper[k] + slack - values, slack]
        state = advance(state, *given, 0)
    terminal = ca.Function(
        "terminal", [x, shared, point], [ocp.terminal_residuals(x, p, reference)]
    )
    cost += ca.sumsqr(terminal(state, solver.parameters.flat_shared, solver.reference[-1])) / 2
    w, margin = ca.veccat(inputs, slacks), ca.vertcat(*margins)

    def numeric(expression):
        function = ca.Function("f", [w], [expression])
        return lambda value: function(value).full().squeeze()

    constraints = {"type": "ineq", "fun": numeric(margin), "jac": numeric(ca.jacobian(margin, w))}
    found = minimize(
        numeric(cost),
        np.zeros(w.numel()),
        jac=numeric(ca.gradient(cost, w)),
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-9, "maxiter": 500},
    )
    assert found.success
    assert (
        numeric(ca.vertcat(*margins[3::3], *margins[4::3]))(found.x).min() < 1e-6
    )  # a bound is active
    assert solver.outcome is layout.Outcome.BY_ACTIVE_SET
    np.testing.assert_allclose(solver.inputs, found.x[: 3 * steps].reshape(steps, 3), atol=1e-3)


class SolvedTwice(Solver):
    """Notes by how much acados's inputs differ, and how near the plan is to a bound."""

    constrained = ca.Function("c", [x, u, shared, point], [ocp.constrained(x, u, p, reference)])

    def __init__(self, steps):
        super().__init__(steps)
        self.notes = []

    def iterate(self, stochastic):
        states, inputs = self.states.copy(), self.inputs.copy()
        self.tries_active_set = False
        assert super().iterate(stochastic)
        by_acados = self.inputs.copy()
        self.states[:], self.inputs[:], self.tries_active_set = states, inputs, True
        assert super().iterate(stochastic)
        if self.outcome is layout.Outcome.BY_ACTIVE_SET:
            given = self.parameters.flat_shared, self.reference[:-1].T
            values = self.constrained(self.states[:-1].T, self.inputs.T, *given).full().T
            room = np.minimum(self.upper - values, values - self.lower).min()
            self.notes.append((np.abs(self.inputs - by_acados).max(), room))
        return True


@pytest.mark.parametrize("slip_angle_rad", [0.2, 0.07])
def test_the_active_set_takes_the_step_that_acados_takes(slip_angle_rad):
    solver = SolvedTwice(40)
    loop = drive(
        line(slalom(amplitude_m=2.0), 19.0),
        "snow",
        solver=solver,
        reference__grip_aware_speed=False,
        controller__max_slip_angle_rad=slip_angle_rad,
    )
    run_for(loop, 6)
    differences, room = np.transpose(solver.notes)
    assert len(differences) > 60
    assert (room < 1e-4).sum() > 5
    assert np.median(differences[room > 0.02]) < 1e-4
    # acados stops at a barrier of 1e-3, which keeps it a little away from the bounds.
    assert np.percentile(differences, 95) < 0.1
    assert differences.max() < 0.2


def test_back_offs_are_the_deviations_times_the_chosen_quantile():
    gaussian = scenario().controller
    assert gaussian.back_off_sigmas == pytest.approx(norm.ppf(0.95))
    cantelli = scenario(values={"controller.chance_bound": "cantelli"}).controller
    assert cantelli.back_off_sigmas == pytest.approx(19**0.5)
    solver = converged_solver()
    expected = 1.0 - np.minimum(norm.ppf(0.95) * solver.std[:, 6], gaussian.max_corridor_margin_m)
    np.testing.assert_allclose(
        np.minimum(solver.upper[:, 6], -solver.lower[:, 6]), expected, atol=0.01
    )
    assert solver.std[-1, 6] > 0.01


def test_the_predictor_foresees_the_state_at_which_the_command_acts():
    loop = drive(
        line(slalom()),
        controller="oracle",
        actuators__dead_time_s=0.25,
        actuators__steering_lag_s=0.27,
    )
    run_for(loop, 6)
    foreseen = np.array([plan.states[0] for plan in loop.history.plans])[:-5]
    np.testing.assert_allclose(foreseen, np.array(loop.history.states)[5:], atol=0.005)
    assert loop.world.scorer.max_error_m < 0.2
