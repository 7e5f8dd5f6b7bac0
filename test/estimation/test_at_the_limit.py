"""The closed loop at the limit of grip, where a sound signal looks odd and a lost one is missed."""

from dataclasses import replace

import pytest
from recordings import changed

from benchmarks.hard_faults import Case, drive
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


@pytest.mark.parametrize(
    ("fault", "surface", "from_m", "named"),
    [
        ("gyro reads zero", "snow", 248.0, ["gyro"]),
        ("gyro is frozen", "dry", 230.0, ["gyro"]),
        ("accelerometer is frozen", "dry", 212.0, ["accelerometer"]),
        ("whole IMU is frozen", "dry", 230.0, ["gyro", "accelerometer"]),
        ("steering is frozen", "snow", 212.0, ["steering"]),
        ("steering reads zero", "dry", 265.0, ["steering"]),
    ],
)
def test_a_sensor_that_fails_in_a_lane_change_is_named_and_the_path_kept(
    fault, surface, from_m, named
):
    outcome = drive(Case(fault, surface, from_m, 1000))
    assert [text.split()[1] for text in outcome.faults.split("; ")] == named
    assert outcome.error_m < 1.5
