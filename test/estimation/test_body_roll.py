"""A body that rolls adds gravity to the lateral acceleration, which is no slide."""

import numpy as np
import pytest
from trips import ramp, states, trip

from fasnmpc_ros import ImuSample
from fasnmpc_ros.model.signals import VY


@pytest.mark.parametrize("roll_per_g", [0.0, 0.1])
def test_from_the_second_bend_on_roll_leaves_the_lateral_speed_alone(roll_per_g):
    curvature = ramp((2, 3, 6, 7, 9, 10, 13), np.array((0, 1, 1, 0, 0, -1, -1)) * 4 / 15**2)
    stream, truth = trip(13, lambda t: 15.0, curvature)

    def rolled(sample):
        ax, ay, az = sample.accel
        tilt_mps2 = roll_per_g * 15**2 * curvature(sample.stamp_s)
        return sample._replace(accel=(ax, ay + tilt_mps2, az))

    found = states([rolled(s) if isinstance(s, ImuSample) else s for s in stream])
    errors_mps = [s.mean[VY] - 1.5 * truth[round(100 * s.stamp_s)][2] for s in found[900:]]
    assert np.abs(errors_mps).max() < 0.05
