"""Plugs a friction estimator of your own into the simulation.

This one stands for a camera that classifies the road. It borrows the state from our estimator.
"""

import numpy as np

from fasnmpc_ros import Basis, Estimator, Friction, Result, scenario, simulate

BASIS = Basis("piecewise_linear", size=5, scale_rad=0.03)
# Friction at 0.03, 0.06 ... 0.15 rad of slip.
CURVES = {"dry": [0.30, 0.57, 0.75, 0.85, 0.90], "snow": [0.12, 0.20, 0.24, 0.26, 0.27]}


class CameraEstimator(Estimator):
    """Anything with `add`, `state` and `friction` will do."""

    def friction(self) -> Friction:
        state = self.state()
        curve = CURVES["snow" if 540 <= state.mean[0] < 1080 else "dry"]
        mean = np.array([curve, curve])
        # The whole curve may be off by a tenth, on both axles together.
        covariance = 0.1**2 * np.outer(mean, mean)
        return Friction.from_curve(state.stamp_s, BASIS, mean, covariance, np.full(2, 0.01))


def main() -> Result:
    settings = scenario("friction-snmpc", {"sim.speed_mps": 19, "estimator.name": "ekf"})
    return simulate(settings, CameraEstimator(settings))


if __name__ == "__main__":
    print(main())
