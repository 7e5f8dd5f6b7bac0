"""A few runs of the benchmark. docs/results.md has the full studies."""

import json

import pytest
from commands import ROOT, fasnmpc

from benchmarks.accuracy import curve_errors, delay_costs
from fasnmpc_ros import read_parameters, scenario, simulate

WEAK_SNOW_SEED = 1011  # 0.19 g, where the track asks for 0.21 or 0.28 g


def result(controller="friction-snmpc", **sim):
    return simulate(scenario(controller, {f"sim.{name}": value for name, value in sim.items()}))


@pytest.mark.parametrize(
    ("speed", "ratio"), [pytest.param(19, 2.5, marks=pytest.mark.slow), (22, 1.6)]
)
def test_it_stays_in_the_corridor_at_a_cost_near_the_oracles(speed, ratio):
    ours, oracle = (
        [result(name, speed_mps=speed, seed=seed) for seed in (0, WEAK_SNOW_SEED)]
        for name in ("friction-snmpc", "oracle")
    )
    assert [(run.score, run.diverged) for run in ours] == [(0, False)] * 2
    assert sum(run.cost for run in ours) < ratio * sum(run.cost for run in oracle)


def test_the_same_seed_prints_the_same_result_and_another_seed_does_not():
    first, again, other = (
        fasnmpc("sim", "--json", "--duration", 10, "--seed", seed).stdout for seed in (3, 3, 4)
    )
    assert first == again != other
    assert json.loads(first).keys() >= {"cost", "score", "diverged"}


@pytest.mark.parametrize(
    "estimator", ["friction", pytest.param("stiffness", marks=pytest.mark.slow)]
)
def test_margins_keep_the_car_in_where_its_nominal_twin_leaves(estimator):
    stochastic, nominal = (
        result(f"{estimator}-{kind}", speed_mps=22, seed=WEAK_SNOW_SEED, duration_s=50)
        for kind in ("snmpc", "nmpc")
    )
    assert stochastic.score < nominal.score


@pytest.mark.slow
def test_fixed_tires_are_costly_or_fatal_and_the_ekf_is_neither():
    ekf, snow, asphalt = (
        result(name, speed_mps=22, duration_s=45)
        for name in ("ekf-snmpc", "snow-nmpc", "asphalt-nmpc")
    )
    assert (ekf.score, snow.diverged, asphalt.diverged) == (0, False, True)
    assert ekf.cost < snow.cost / 2


def test_a_new_surface_is_learned_within_a_second_of_steering():
    assert max(curve_errors(0)) < 0.03


@pytest.mark.slow
def test_compensation_removes_most_of_what_a_delay_costs():
    costs = delay_costs(0.15, duration_s=40)
    assert costs["compensated"] - costs["none"] < 0.2 * (costs["ignored"] - costs["none"])


@pytest.mark.slow
def test_road_conditions():
    assert result(conditions="road", seed=1).score <= 0.01


@pytest.mark.slow
def test_the_independent_multibody_plant():
    pytest.importorskip("vehiclemodels", reason="commonroad-vehicle-models is optional")
    ours, snow = (
        result(name, plant="multibody", speed_mps=18, duration_s=40)
        for name in ("friction-snmpc", "snow-nmpc")
    )
    assert (ours.score, ours.diverged) == (0, False)
    assert ours.cost < snow.cost / 2


@pytest.mark.parametrize("vehicle", [pytest.param("suv", marks=pytest.mark.slow), "car_1_10"])
def test_each_vehicle_file_drives_a_lap_of_the_circuit_in_lane(vehicle):
    values = {**read_parameters(vehicle), "sim.track": "circuit", "sim.laps": 1}
    run = simulate(scenario("tire-snmpc", values))
    assert (run.score, run.diverged) == (0, False)
    assert run.duration_s > 20
    careless = {**values, "reference.grip_aware_speed": False, "sim.duration_s": 50}
    assert simulate(scenario(values=careless)).score > 0.01


def test_a_csv_of_waypoints_and_the_report(tmp_path):
    track, out = ROOT / "examples" / "waypoints.csv", tmp_path / "out"
    assert fasnmpc("sim", "--track", track, "--out", out).returncode == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["score"], summary["diverged"]) == (0, False)
    assert (out / "report.html").read_text().count("data:image/png") == 5


def test_the_example_estimator_plugs_in():
    from examples.own_estimator import main

    assert not main().diverged
