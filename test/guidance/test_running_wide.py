"""What a car that is too fast for a bend can do, against a search over all constant forces."""

import numpy as np
import pytest

from fasnmpc_ros import Settings
from fasnmpc_ros.guidance.grip.grip import Grip
from fasnmpc_ros.guidance.speed import bends

GRIP_MPS2, RADIUS_M = 0.3 * 9.81, 80.0


@pytest.mark.parametrize("speed_mps", [14.0, 17.0, 19.0])
def test_the_run_out_is_that_of_the_best_parabola(speed_mps):
    time_s = np.linspace(0.0, 8.0, 801)[:, None]
    force = 1j * GRIP_MPS2 * np.exp(1j * np.linspace(0.0, 1.2, 601))
    places = speed_mps * time_s + force * time_s**2 / 2
    wide_m = np.abs(places - 1j * RADIUS_M) - RADIUS_M
    turned_back = np.maximum.accumulate(np.diff(wide_m, axis=0, prepend=-1.0) < 0)
    least_m = np.where(turned_back, 0.0, wide_m).max(axis=0).min()
    found_m = bends.run_out_m(speed_mps**2 / RADIUS_M, 1 / RADIUS_M, 0.3)
    assert found_m == pytest.approx(least_m, abs=0.05)


def test_uneven_brakes_get_the_share_that_pushes_hardest_in_the_same_direction():
    vehicle = Settings().updated({"vehicle.front_brake_share": 0.7}).vehicle
    efficiency = bends.braking_efficiency(vehicle, 0.3)
    assert efficiency == pytest.approx(1.5 / 2.8 / 0.7)
    angles = np.linspace(0.0, np.pi / 2, 2001)
    braking, cornering = efficiency * np.sin(angles), np.cos(angles)
    best = braking[np.argmax(0.8 * braking + 0.6 * cornering)]
    grip = bends.beside_cornering(Grip(2.0, 4.0, 4.0, 5.0), GRIP_MPS2 / 0.6, 0.3, efficiency)
    assert grip.hardest_braking == pytest.approx(best * GRIP_MPS2, rel=0.01)
