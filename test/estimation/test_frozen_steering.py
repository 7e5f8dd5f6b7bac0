"""Commands start from the measured angle, so a frozen one would keep the car on its old curve."""

import numpy as np
from driving import arcs, axle, line, planned, run_for

from fasnmpc_ros import SteeringSample


def test_a_steering_that_freezes_in_a_bend_does_not_miss_the_next():
    points, _ = arcs((10, 0), (40, 1 / 60), (80, -1 / 60))
    loop = planned(line(points, 10.0), sim__speed_mps=10.0, sim__conditions="road")
    run_for(loop, 3.5)
    angle = loop.world.plant.state[-1]
    loop.tamper = lambda new: [
        s._replace(angle=angle) if isinstance(s, SteeringSample) else s for s in new
    ]
    run_for(loop, 6)
    assert "the steering is frozen" in loop.controller.reason
    assert np.abs(axle(loop)[:, None] - points).min(axis=1).max() < 0.7
