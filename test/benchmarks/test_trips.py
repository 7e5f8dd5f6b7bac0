"""A few of the random trips of `./run bench --trips`."""

import pytest

from benchmarks.trips.compare import drive_both
from benchmarks.trips.draw import draw_trip
from benchmarks.trips.drive import Judge, drive_trip
from fasnmpc_ros import Mode

# Starts on a slope, a gyro that comes back, and an approach at full lock with base_link ahead.
HARD = 1040, 1073, 1090, 1129, 1218
# A cusp that is turned a little early, and scatter that steps back at the end of a window.
HARD += 1321, 1307
MORE = [pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(2000, 2008), *HARD[1:4])]


@pytest.mark.parametrize("seed", [HARD[0], *HARD[4:], *MORE])
def test_the_car_reaches_its_goal_or_stops_and_says_why(seed):
    trip = draw_trip(seed)
    outcome = drive_trip(trip)
    assert (outcome.strayed, outcome.stalled) == (False, False)
    assert outcome.reached or (trip.fault and outcome.reasons)
    assert trip.fault or not outcome.blamed


@pytest.mark.parametrize("mode", [Mode.TRACKING, Mode.STOPPING])
def test_the_judge_sees_a_car_that_stands_far_away_unless_it_says_so(mode):
    judge = Judge(draw_trip(2000))
    for _ in range(300):
        judge.add(1000j, 0.0, mode, "")
    assert judge.outcome[:3] == (False, mode is Mode.TRACKING, mode is Mode.TRACKING)


@pytest.mark.parametrize("seed", range(1003, 1006))
def test_no_trip_with_troubles_is_lost_to_pure_pursuit(seed):
    pair = drive_both(seed)
    assert pair.arrived(pair.plain) or pair.arrived(pair.ours) or pair.trip.fault
    assert not pair.lost
