"""Servos that do not put the wheels where they are told, and brakes that give less than asked."""

import numpy as np
import pytest
from driving import drive, line, run_for, slalom, states

from fasnmpc_ros import Mode
from fasnmpc_ros.identification.brakes import BrakingLimit
from fasnmpc_ros.model.signals import VX

CAR = {"sim__conditions": "road", "sim__drive": "acceleration", "controller": "tire-snmpc"}


@pytest.mark.parametrize("source", ["measured", "command"])
@pytest.mark.parametrize(
    ("flaw", "least", "most"),
    [("offset_rad", 0.008, 0.015), ("gain", 0.75, 0.85), ("step_rad", 0.004, 0.008)],
)
def test_a_servos_error_is_made_up_for(source, flaw, least, most):
    size, speed_mps = np.random.default_rng(len(flaw + source)).uniform((least, 10), (most, 16))
    values = {f"sim__servo_{flaw}": size, "sensors__steering_source": source}
    loop = drive(line(slalom(), speed_mps), **CAR, **values, reference__grip_aware_speed=False)
    assert set(run_for(loop, 8)[2:]) == {Mode.TRACKING}
    assert loop.world.scorer.max_error_m < 0.3


def braking_limit(delivered):
    """After a demand that grows for 3 s, where `delivered` gives the braking at each time."""
    limit = BrakingLimit()
    for t in np.arange(0.0, 3.0, 0.05):
        limit.observe(0.05, -delivered(t), limit.levels_off(0.05, -2.0 * t))
    return limit.most_mps2


def test_braking_that_levels_off_is_a_limit_and_a_wrong_gain_or_delay_is_none():
    assert braking_limit(lambda t: min(2.0 * t, 1.3)) == pytest.approx(1.3, abs=0.1)
    assert braking_limit(lambda t: 0.8 * t) == np.inf
    assert braking_limit(lambda t: 2.0 * max(t - 0.4, 0.0)) == np.inf


@pytest.mark.parametrize(
    ("values", "most_mps2"),
    [
        ({"reference__max_lateral_acceleration_mps2": 0.8}, 0.8),
        ({"vehicle__cog_height_m": 4.0, "vehicle__track_width_m": 1.5}, 0.5 * 9.81 * 1.5 / 8),
    ],
)
def test_bends_are_driven_within_the_lateral_limit(values, most_mps2):
    turns = np.append(np.zeros(40), np.full(200, 1 / 60))
    road = np.append(0, np.exp(1j * turns.cumsum()).cumsum())
    loop = drive(line(road, 11.0), **CAR, **values)
    run_for(loop, 9)
    assert states(loop)[-1, VX] ** 2 / 60 == pytest.approx(most_mps2, rel=0.1)
    assert loop.controller.progress.speed_limited_by == "lateral limit"
