"""Memory by place, its file, and the braking that follows from the grip. No solver is built."""

import json
import math

import numpy as np
import pytest

from fasnmpc_ros import InputError, RememberedGrip, Settings
from fasnmpc_ros.guidance.grip.grip import Bounds, Grip
from fasnmpc_ros.guidance.grip.grip_file import load_grip, save_grip
from fasnmpc_ros.guidance.grip.grip_map import MAX_CELLS, GripMap
from fasnmpc_ros.guidance.grip.memory import GripMemory
from fasnmpc_ros.guidance.grip.unseen import UnseenRoad
from fasnmpc_ros.guidance.speed import bends
from fasnmpc_ros.guidance.speed.demand import demand_mps2
from fasnmpc_ros.guidance.speed.speed import Limits

DRY, VAGUE = Bounds(0.7, 0.8, 0.95, 1.2), Bounds(0.3, 0.5, 0.8, 1.3)
SNOW = Bounds(0.24, 0.26, 0.29, 0.34)


def driven(memory, stretches, start_s=0.0):
    """Along X at 10 m/s, through stretches of (end, belief, felt)."""
    for x_m in range(stretches[-1][0]):
        belief, felt = next(stretch[1:] for stretch in stretches if x_m < stretch[0])
        memory.passed(complex(x_m, 0), start_s + x_m / 10, belief, felt)
    return memory


def remembered(memory, *places_m):
    return memory.contents().at(np.array(places_m, float), np.zeros(len(places_m)))


def test_a_surface_gets_the_best_bound_that_was_found_on_it():
    memory = driven(GripMemory(2.8), [(100, VAGUE, False), (200, VAGUE, True), (300, DRY, True)])
    assert remembered(memory, 10, 150, 250) == pytest.approx(DRY.sure)


def test_snow_is_remembered_back_to_where_the_road_was_last_felt():
    stretches = [(100, DRY, True), (200, DRY, False), (300, SNOW, True), (400, DRY, True)]
    memory = driven(GripMemory(2.8), stretches)
    expected = DRY.sure, SNOW.sure, SNOW.sure, DRY.sure
    assert remembered(memory, 50, 120, 250, 350) == pytest.approx(expected)


def gradually(old, new, from_m):
    """Stretches over which a belief moves to another, in steps of under a tenth."""
    ratios = np.divide(new, old)
    return [(from_m + k, Bounds(*(old * ratios ** (k / 12))), True) for k in range(1, 13)]


def test_a_belief_that_changes_in_small_steps_still_parts_the_surfaces():
    stretches = [(100, DRY, True), *gradually(DRY, SNOW, 100), (200, SNOW, True)]
    stretches += [*gradually(SNOW, DRY, 200), (300, DRY, True)]
    found = remembered(driven(GripMemory(2.8), stretches), 50, 150, 250)
    assert found == pytest.approx((DRY.sure, SNOW.sure, DRY.sure), abs=0.06)


def test_a_belief_that_lags_behind_the_end_of_the_snow_suspends_the_memory_and_erases_none():
    memory = driven(GripMemory(2.8), [(100, SNOW, True), (500, DRY, True)])
    ahead = np.array([400 + 0j])
    driven(memory, [(100, SNOW, True), (200, SNOW, False)], start_s=60.0)
    assert memory.recall(ahead, 1800.0) is None
    memory.passed(200 + 0j, 80.0, DRY, True)
    assert memory.recall(ahead, 1800.0)[0] == pytest.approx(DRY.sure)


def test_snow_that_has_spread_is_believed_once_it_is_felt():
    memory = driven(GripMemory(2.8), [(100, SNOW, True), (500, DRY, True)])
    driven(memory, [(200, SNOW, True)], start_s=60.0)
    assert remembered(memory, 150, 400) == pytest.approx((SNOW.sure, math.nan), nan_ok=True)


def test_the_cars_own_trace_is_no_memory_of_the_road_ahead():
    memory = driven(GripMemory(2.8), [(100, DRY, True)])
    assert memory.recall(np.arange(99.0, 200.0) + 0j, 1800.0) is None


def test_less_grip_than_remembered_puts_the_rest_in_doubt():
    memory = driven(GripMemory(2.8), [(300, DRY, True), (400, SNOW, True), (500, DRY, True)])
    driven(memory, [(100, SNOW, True)], start_s=60.0)
    assert remembered(memory, 50, 200, 350, 450) == pytest.approx(
        (SNOW.sure, math.nan, SNOW.sure, math.nan), nan_ok=True
    )


def test_memory_fades_with_age_whatever_the_clock_does():
    memory = driven(GripMemory(2.8), [(100, DRY, True)])
    for clock_s in (510.0, 0.0, 500.0):
        memory.passed(1000j, clock_s, DRY, False)
    _, share = memory.recall(np.array([50 + 0j]), 1000.0)
    assert share == pytest.approx(math.exp(-1), rel=0.02)


def scattered(count, friction=0.5):
    """Cells of 4 m, the first of them the oldest."""
    cells = np.random.default_rng(0).choice(10**8, count, replace=False)
    x_m, y_m = 5e6 + 2.0 + 4.0 * np.array(np.divmod(cells, 10**4))
    return RememberedGrip(4.0, x_m, y_m, np.full(count, friction), np.arange(count, 0.0, -1))


def test_the_map_holds_its_whole_capacity_and_then_says_that_it_drops_the_oldest(caplog):
    table, grip = GripMap(4.0), scattered(MAX_CELLS)
    places = grip.x_m + 1j * grip.y_m
    table.fill(grip, 0.0)
    assert table.read(places)[1].tolist() == (-grip.age_s).tolist()
    assert not np.isfinite(table.read(-places)[1]).any()
    assert (table.contents(0.0, 0.0).dropped_cells, caplog.text) == (0, "")
    table.write(-places[:10], 0.3, 1.0)
    assert np.flatnonzero(np.isinf(table.read(places)[1])).tolist() == list(range(40))
    assert (table.read(-places[:10])[0] == 0.3).all()
    assert (table.contents(0.0, 1.0).dropped_cells, caplog.text.count("is full")) == (40, 1)
    table.forget_above(0.4)
    table.write(1j * places[:10], 0.3, 2.0)
    after = table.contents(0.0, 2.0)
    assert (len(after.x_m), after.dropped_cells) == (80, 40)


def test_a_stored_map_beyond_the_capacity_is_refused():
    with pytest.raises(InputError, match=f"131073 cells of 4 m; the limit is {MAX_CELLS}"):
        GripMap(4.0).fill(scattered(MAX_CELLS + 1), 0.0)


def test_a_simulation_reads_a_real_map_and_never_changes_it(tmp_path, caplog):
    path = tmp_path / "map.json"
    assert load_grip(path, simulated=True) is None
    save_grip(path, scattered(5, 0.15))  # the car, while the simulation runs
    real = path.read_bytes()
    save_grip(path, scattered(5, 0.9), simulated=True)
    assert path.read_bytes() == real
    assert load_grip(path, simulated=True).friction.tolist() == [0.15] * 5
    assert "will not change it" in caplog.text


def test_a_simulation_keeps_its_own_map_and_a_real_car_refuses_that(tmp_path):
    path = tmp_path / "map.json"
    for friction in (0.3, 0.9):
        save_grip(path, scattered(5, friction), simulated=True)
        assert load_grip(path, simulated=True).friction.tolist() == [friction] * 5
    with pytest.raises(InputError, match=r"map\.json.*simulated or replayed"):
        load_grip(path)


@pytest.mark.parametrize(("ahead_s", "share"), [(-1800, 1 / math.e), (2, 1), (100, 0), (1e9, 0)])
def test_a_map_from_the_future_counts_as_old(tmp_path, ahead_s, share):
    path, grip, memory = tmp_path / "map.json", scattered(1), GripMemory(4.0 / 1.5)
    save_grip(path, grip)
    stored = json.loads(path.read_text())
    path.write_text(json.dumps({**stored, "saved_unix_s": stored["saved_unix_s"] + ahead_s}))
    memory.fill(load_grip(path))
    assert np.exp(-memory.contents().age_s / 1800) == pytest.approx([share], abs=0.02)
    save_grip(path, memory.contents())
    assert len(load_grip(path).friction) == 1


def test_a_link_stays_a_link(tmp_path):
    link, target = tmp_path / "map.json", tmp_path / "disk" / "winter.json"
    link.symlink_to("disk/winter.json")
    with pytest.raises(InputError, match="does not exist"):
        load_grip(link)
    target.parent.mkdir()
    for count in (1, 2):
        save_grip(link, scattered(count))
        assert (link.is_symlink(), len(load_grip(target).friction)) == (True, count)


def test_the_file_returns_what_was_saved(tmp_path):
    memory = driven(GripMemory(2.8), [(100, DRY, True), (200, SNOW, True)])
    assert load_grip(tmp_path / "map.json") is None
    save_grip(tmp_path / "map.json", memory.contents())
    again = GripMemory(2.8)
    again.fill(load_grip(tmp_path / "map.json"))
    assert remembered(again, 50, 150) == pytest.approx((DRY.sure, SNOW.sure))
    assert [path.name for path in tmp_path.iterdir()] == ["map.json"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-20], "cannot be used"),
        (lambda text: "", "cannot be used"),
        (lambda text: "[1, 2]", "another kind"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format is 2"),
        (lambda text: text.replace("0.5]", "NaN]"), "friction must lie"),
        (lambda text: json.dumps({**json.loads(text), "y_m": []}), "differ in length"),
        (lambda text: text.replace("age_s", "years"), "lacks 'age_s'"),
    ],
)
def test_a_damaged_file_is_refused_by_name_and_left_alone(tmp_path, damage, cause):
    path = tmp_path / "map.json"
    save_grip(path, RememberedGrip(4.0, *np.array([[2.0], [2.0], [0.5], [1.0]])))
    text = damage(path.read_text())
    path.write_text(text)
    with pytest.raises(InputError, match=rf"map\.json.*{cause}"):
        load_grip(path)
    assert path.read_text() == text


def test_braking_that_varies_along_the_path_equals_a_plain_backward_pass():
    rng = np.random.default_rng(0)
    distance_m, braking = rng.uniform(0.5, 2, 200).cumsum(), rng.uniform(1, 4, 200)
    limit = rng.uniform(50, 900, 200)
    expected = limit.copy()
    for k in reversed(range(199)):
        gain = 2 * braking[k + 1] * (distance_m[k + 1] - distance_m[k])
        expected[k] = min(expected[k], expected[k + 1] + gain)
    np.testing.assert_allclose(bends.braked(distance_m, limit, braking), expected)


@pytest.mark.parametrize("friction", [0.15, 0.25, 0.5, 0.9])
def test_braking_into_a_bend_stays_within_the_friction_circle(friction):
    distance_m, settings = np.arange(400.0), Settings()
    curvature_per_m = np.interp(distance_m, (200, 300), (0, 1 / 30))
    cornering = bends.cornering(curvature_per_m, np.full(400, friction), settings)
    due, full = np.minimum(cornering, 900), bends.braking_mps2(np.full(400, friction), settings)
    squared = bends.braked(distance_m, due, bends.within_circle(distance_m, due, cornering, full))
    used = np.hypot(np.diff(squared) / 2, (squared * curvature_per_m)[1:])
    assert 0.79 < used.max() / (9.81 * friction) < 0.9


def test_a_car_that_is_too_fast_for_a_bend_brakes_the_more_the_faster_it_is():
    grip = Grip(2.0, 3.0, 3.0, 3.0)
    needs = 0.0, 1.0, 1.5, 3.0
    hardest = [bends.beside_cornering(grip, need * 2.943, 0.3).hardest_braking for need in needs]
    assert np.divide(hardest, 2.943) == pytest.approx((1, 0.5, 5**0.5 / 3, 8**0.5 / 3))


def test_a_car_that_is_late_for_a_bend_brakes_harder_while_it_still_can():
    """The last 40 of 80 m leave half of the braking, so 300 m2/s2 must go as if within 60 m."""
    distance_m = np.arange(100.0)
    due, braking = np.where(distance_m < 80, 400.0, 100.0), np.where(distance_m <= 40, 2.0, 1.0)
    limits = Limits(distance_m, due, bends.braked(distance_m, due, braking), braking)
    accel_mps2, _ = demand_mps2(limits, 0.0, 20.0, 0.03, False, Grip(2.0, 2.0, 3.0, 4.0))
    assert accel_mps2 == pytest.approx(-300 / (2 * 60), rel=0.06)


@pytest.mark.parametrize(("later", "firmness"), [(0.75, 1.0), (0.5, 0.0), (math.nan, 0.0)])
def test_a_road_counts_as_firm_only_while_the_wheels_vouch_for_it(later, firmness):
    road, state = UnseenRoad(), np.array((0, 0, 0, 20.0, 0, 0, 0))
    for firm_road in [0.95] * 20 + [later] * 20:
        road.update(state, firm_road, 0.05)
    assert road.firmness == pytest.approx(firmness, abs=0.06)
