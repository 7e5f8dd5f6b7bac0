"""The system's clock is set back, and every stamp follows it."""

import numpy as np
import pytest
from driving import drive, line, run_for, slalom, states
from trips import SETTINGS, trip

from fasnmpc_ros import Controller, Estimator, ImuSample, Mode
from fasnmpc_ros.model.signals import Y


def slalom_with(step_s, from_s, **values):
    loop = drive(line(slalom()), actuators__dead_time_s=0.1, sim__conditions="road", **values)
    controller, world = loop.controller, loop.world

    def clock_s(time_s):
        return time_s - step_s * (time_s >= from_s)

    loop.tamper = lambda samples: [s._replace(stamp_s=clock_s(s.stamp_s)) for s in samples]
    controller.step = lambda now_s: Controller.step(controller, clock_s(now_s))
    modes = run_for(loop, 7)
    assert loop.history.commands[-1].stamp_s == pytest.approx(clock_s(world.time_s - 0.05))
    assert controller.plan.start_s == pytest.approx(clock_s(world.time_s) + 0.05, abs=0.1)
    return states(loop)[:, Y], set(modes[5:])


@pytest.mark.parametrize(
    "seed", [0, 2, 5, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 3, 4))]
)
def test_a_step_back_of_any_size_leaves_the_drive_as_it_was(seed):
    rng = np.random.default_rng(seed)
    step_s, from_s = 0.1 * 10 ** (seed + rng.random() - 0.5), rng.uniform(2, 4)
    few = {"sensors__steering_source": "command"} if seed % 2 else {}
    stepped_m, modes = slalom_with(step_s, from_s, **few)
    steady_m, _ = slalom_with(0.0, from_s, **few)
    assert modes == {Mode.TRACKING}
    assert stepped_m == pytest.approx(steady_m, abs=0.03)


def test_a_bag_with_poses_that_loops_is_no_step_of_the_clock():
    stream, truth = trip(4, lambda t: 10.0)
    estimator = Estimator(SETTINGS)
    for sample in 2 * stream:
        estimator.add(sample)
    assert estimator.resets == 1
    assert estimator.state().stamp_s == pytest.approx(stream[-1].stamp_s)
    assert estimator.state().mean[0] == pytest.approx(truth[-1][0].real, abs=0.1)


@pytest.mark.parametrize("off_s", [-0.3, -50.0, 1e6])
def test_one_stray_stamp_is_no_step_either(off_s):
    stream, truth = trip(4, lambda t: 10.0)
    estimator = Estimator(SETTINGS)
    for sample in stream:
        stray = isinstance(sample, ImuSample) and sample.stamp_s == 2.0
        estimator.add(sample._replace(stamp_s=2.0 + off_s) if stray else sample)
    assert estimator.state().stamp_s == stream[-1].stamp_s
    assert estimator.state().mean[0] == pytest.approx(truth[-1][0].real, abs=0.1)
