"""The closed loop at the limit of grip, where a sound signal looks odd and a lost one is missed."""

from dataclasses import replace

import pytest
from recordings import changed

from fasnmpc_ros import ImuSample
from fasnmpc_ros.model.signals import VY
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import scenario
from fasnmpc_ros.simulation.tracks import benchmark_track

SPEED_MPS = 22.0


def lane_changes(surfaces, controller="tire-snmpc"):
    values = {"sim.conditions": "road", "sim.seed": 1001, "sim.speed_mps": SPEED_MPS}
    settings = scenario(controller, values)
    return ClosedLoop(settings, track=replace(benchmark_track(settings), surfaces=surfaces))


@pytest.mark.parametrize("asphalt_m", [110.0, 145.0])
def test_asphalt_that_returns_in_a_slide_is_learned_at_once(asphalt_m):
    loop = lane_changes(((0.0, "snow"), (asphalt_m, "dry")))
    loop.run(asphalt_m / SPEED_MPS + 0.7)
    assert loop.estimator.friction().usable.min() > 0.55
    for _ in range(30):
        loop.cycle()
        assert loop.estimator.state().sensor_faults == ""


@pytest.mark.parametrize("controller", ["tire-snmpc", "friction-snmpc"])
def test_a_slide_is_followed_without_the_accelerometer(controller):
    def dead(sample):
        return sample._replace(accel=(0.0, 0.0, 0.0))

    loop = lane_changes(((0.0, "snow"),), controller)
    loop.run(4.0)
    loop.tamper = lambda arrived: changed(arrived, ImuSample, dead)
    for _ in range(160):
        loop.cycle()
        state = loop.estimator.state()
        assert "pose" not in state.sensor_faults
        assert state.mean[VY] == pytest.approx(loop.world.plant.state[VY], abs=1.0)
    assert "accelerometer reads zero" in state.sensor_faults
    assert loop.world.scorer.result().max_error_m < 1.0
