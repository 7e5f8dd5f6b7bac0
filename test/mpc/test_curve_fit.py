"""The controller's tire against the true curves, and its compiled fit against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import nnls

from fasnmpc_ros.model.friction import Basis, Friction
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction, lateral_curves
from fasnmpc_ros.mpc.curve_fit import SLIP_RAD, STD_FLOOR, CurveFit
from fasnmpc_ros.mpc.layout import KNEES_RAD, ramp


def ramps(slip_rad):
    return ramp(slip_rad[:, None] / np.array(KNEES_RAD))


@pytest.mark.parametrize("surface", SURFACE_TIRES)
def test_the_prediction_tire_follows_each_surface(surface):
    slip = np.linspace(0, 0.13, 30)
    friction = known_friction(0, SURFACE_TIRES[surface])
    weights = CurveFit(friction.basis)(friction)[0].reshape(2, -1)
    assert (weights >= 0).all()
    fitted = weights @ ramps(slip).T
    np.testing.assert_allclose(fitted, lateral_curves(slip, SURFACE_TIRES[surface]), atol=0.02)


@pytest.mark.parametrize(
    "basis",
    [Basis("linear", 1), Basis("saturating_sine", 5, 0.09), Basis("piecewise_linear", 32, 0.005)],
    ids=lambda basis: basis.kind,
)
def test_any_belief_gets_the_fit_that_scipy_finds(basis):
    rng, fit = np.random.default_rng(0), CurveFit(basis)
    for _ in range(200):
        mean = rng.uniform(-0.2, 1) + rng.normal(size=(2, basis.size)) * 10 ** rng.uniform(-3, 0)
        root = rng.normal(size=(2 * basis.size, 2)) * 10 ** rng.uniform(-4, 0)
        friction = Friction.from_curve(0.0, basis, mean, root @ root.T, np.full(2, STD_FLOOR))
        expected = np.array([
            nnls(ramps(SLIP_RAD) / std[:, None], curve / std)[0]
            for curve, std in zip(*friction.curve(SLIP_RAD), strict=True)
        ])  # fmt: skip
        expected[:, -1] = np.maximum(expected[:, -1], 0.02)  # a least slope of 0.05 per rad
        np.testing.assert_allclose(fit(friction)[0], expected.ravel(), rtol=1e-5, atol=1e-6)
