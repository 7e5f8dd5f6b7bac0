import numpy as np
import pytest

from fasnmpc_ros.nodes.cadence import Cadence


def cycles(states_s, until_s=20.0):
    """When each began, whether on a state, and how many deadlines were missed."""
    cadence, ran, missed = Cadence(0.05, 0.0), [], 0
    for state_s in (*states_s, until_s):
        while cadence.latest_s < state_s:
            ran.append((cadence.latest_s, False))
            missed += cadence.ran(ran[-1][0], ran[-1][0] + 0.002, False)
        if cadence.is_due(state_s):
            ran.append((state_s, True))
            missed += cadence.ran(state_s, state_s + 0.002, True)
    return *np.transpose(ran[:-1]), missed


@pytest.mark.parametrize("phase_s", [0.0, 0.0044, 0.0046, 0.0055])
def test_it_locks_onto_every_fifth_of_jittering_states(phase_s):
    jitter_s = np.random.default_rng(0).normal(0, 3e-4, 2000)
    times_s, on_state, missed = cycles(phase_s + 0.01 * np.arange(2000) + jitter_s)
    assert on_state[40:].all()
    assert np.diff(times_s[40:]) == pytest.approx(0.05, abs=0.002)
    assert missed == 0


@pytest.mark.parametrize("rate_hz", [0.01, 7.0, 30.0, 47.0, 99.0, 400.0])
def test_other_rates_keep_the_period(rate_hz):
    times_s, _, missed = cycles(np.arange(0, 20, 1 / rate_hz))
    assert np.diff(times_s).mean() == pytest.approx(0.05, rel=0.006)
    assert np.diff(times_s) == pytest.approx(0.05, abs=0.0115)
    assert missed == 0


def test_late_cycles_are_counted_and_jumps_of_the_clock_are_not():
    cadence = Cadence(0.05, 0.0)
    assert cadence.ran(0.05, 0.11, True) == 1
    assert cadence.ran(0.21, 0.212, False) == 2
    assert cadence.ran(-30.0, -30.0, False) == 0
    assert cadence.ran(1e9, 1e9, False) == 0
    assert cadence.latest_s == pytest.approx(1e9 + 0.05, abs=0.01)
