"""Word of the road ahead: what is planned with, and how the tires overrule it."""

import math

import numpy as np
import pytest
from driving import line, straight

from fasnmpc_ros import Controller, GripHint, InputError, RememberedGrip, Settings
from fasnmpc_ros.guidance.grip.grip import Bounds
from fasnmpc_ros.guidance.grip.hints import MAX_HINTS, Hints
from fasnmpc_ros.guidance.grip.memory import GripMemory
from fasnmpc_ros.guidance.grip.outlook import Outlook
from fasnmpc_ros.guidance.grip.unseen import UnseenRoad
from fasnmpc_ros.model.path import Path

VAGUE, DRY, SNOW = (
    Bounds(0.2, 0.4, 0.7, 1.2),
    Bounds(0.8, 0.85, 0.95, 1.1),
    Bounds(0.2, 0.25, 0.3, 0.4),
)
SAID_DRY = GripHint(0.0, 0.85, 1.15, 60.0)
SAID_ICY = GripHint(1.0, 0.15, 0.2, 60.0, x_m=100.0, radius_m=20.0)
PATH = Path(line(straight(200)), 2.8)


def hinted(*given):
    hints = Hints()
    for hint in given:
        hints.add(hint)
    return hints


def counted_on(hints, belief=VAGUE, now_s=2.0, remembered=None):
    """At 50 and at 100 m."""
    memory = GripMemory(2.8)
    if remembered:
        x_m = np.arange(0.0, 200.0, 2.0)
        memory.fill(RememberedGrip(4.2, x_m, 0 * x_m, *(np.full(len(x_m), v) for v in remembered)))
    hints.passed(0j, now_s, belief, felt=False)
    ahead = Outlook(belief, UnseenRoad(), memory, hints, Settings()).along(PATH, slice(None), 0, 15)
    return np.interp((50, 100), PATH.distance_m, ahead.friction).round(2).tolist()


def test_the_later_hint_counts_in_whatever_order_they_come_and_each_expires():
    assert counted_on(hinted()) == [0.25, 0.25]
    assert counted_on(hinted(SAID_DRY, SAID_ICY)) == [0.85, 0.15]
    assert counted_on(hinted(SAID_ICY, SAID_DRY)) == [0.85, 0.15]
    assert counted_on(hinted(SAID_DRY, SAID_ICY), now_s=60.5) == [0.25, 0.15]
    assert counted_on(hinted(SAID_DRY, SAID_ICY), now_s=61.5) == [0.25, 0.25]


def test_a_hint_that_rules_nothing_out_changes_nothing():
    assert counted_on(hinted(GripHint(0.0, 0.05, 1.3, 60.0))) == [0.25, 0.25]


def test_what_the_tires_found_at_a_place_outranks_a_hint_unless_the_hint_is_bad_news():
    assert counted_on(hinted(SAID_DRY), remembered=(0.2, 30.0)) == [0.2, 0.2]
    assert counted_on(hinted(SAID_ICY), now_s=20.0, remembered=(0.8, 5.0)) == [0.8, 0.8]
    assert counted_on(hinted(SAID_ICY), now_s=20.0, remembered=(0.8, 25.0)) == [0.79, 0.15]


def test_snow_under_the_tires_erases_hopeful_hints_and_the_standing_one():
    hints = hinted(SAID_DRY, SAID_ICY)
    hints.stand_by(0.8, 1.0)
    hints.passed(0j, 1.0, SNOW, felt=True)
    hints.stand_by(0.8, 1.0)
    assert counted_on(hints, DRY) == [0.25, 0.15]


def test_a_gloomy_hint_goes_only_after_seconds_of_cornering_on_a_better_road():
    hints = hinted(SAID_ICY)
    for now_s in np.arange(1.0, 6.0, 0.05):
        hints.passed(100 + 0j, now_s, DRY, felt=now_s > 3)
        assert bool(hints.in_force()) == (now_s < 5) or abs(now_s - 5) < 0.11


def test_their_number_is_bounded_and_one_for_everywhere_outlasts_the_discs():
    discs = [SAID_ICY._replace(stamp_s=1.0 + k, y_m=float(k)) for k in range(MAX_HINTS + 50)]
    kept = hinted(SAID_DRY, *discs, discs[-1]).in_force()
    assert kept == (SAID_DRY, *discs[51:])


@pytest.mark.parametrize(
    "change",
    [
        {"stamp_s": math.nan}, {"lowest": -0.1}, {"highest": 0.5}, {"highest": 85.0},
        {"lasts_s": 0.0}, {"x_m": math.inf}, {"y_m": "3"}, {"radius_m": -1.0},
    ],
)  # fmt: skip
def test_a_bad_hint_is_refused_by_name(change):
    controller = Controller()
    with pytest.raises(InputError, match=next(iter(change))):
        controller.add_grip_hint(SAID_DRY._replace(**change))
    assert controller.grip_hints() == ()
