"""The closed loop at the limit of grip, where a sound signal looks odd and a lost one is missed."""

from dataclasses import replace

import pytest
from recordings import changed

from benchmarks.faults.hard_driving import Case, drive
from fasnmpc_ros import ImuSample
from fasnmpc_ros.identification.yaw_model import YawModel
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


@pytest.mark.parametrize(
    ("seed", "values"),
    [(1087, {}), (1009, {"sim.conditions": "road", "actuators.drive": "acceleration"})],
)
def test_a_long_slide_in_a_bend_and_the_straight_after_it_blame_no_sensor(seed, values):
    controller = "tire-snmpc" if values else "friction-snmpc"
    run = {"sim.track": "corner", "sim.seed": seed, "sim.speed_mps": SPEED_MPS}
    loop = ClosedLoop(scenario(controller, {**run, **values}))
    loop.run(10)
    while loop.world.time_s < 28:
        loop.cycle()
        assert loop.estimator.state().sensor_faults == ""
    assert 1 < loop.world.scorer.max_error_m < 3


def test_understeer_that_grows_on_snow_is_not_taken_for_an_offset_of_the_steering():
    vehicle = scenario().vehicle
    yaw_model = YawModel(vehicle)
    for seconds, accel_mps2, excess_rad in ((3, 0.0, 0.0), (8, 2.5, 0.002), (8, 3.0, 0.03)):
        yaw_rate = accel_mps2 / SPEED_MPS
        steering_rad = 0.004 + excess_rad + vehicle.wheelbase_m * yaw_rate / SPEED_MPS
        for _ in range(10 * seconds):
            steered = yaw_model.steady_yaw_rate(SPEED_MPS, steering_rad)
            yaw_model.learn(0.1, SPEED_MPS, yaw_rate, steered - yaw_rate)
    assert yaw_model.steering_rad(SPEED_MPS, 0.0, 0.0) == pytest.approx(0.004, abs=0.001)


@pytest.mark.parametrize("from_m", [223.0, 279.0])
def test_on_snow_the_car_keeps_its_lane_without_the_steering_sensor(from_m):
    outcome = drive(Case("steering reads zero", "snow", from_m, seed=1002))
    assert "steering" in outcome.faults
    assert outcome.error_m < 0.5
