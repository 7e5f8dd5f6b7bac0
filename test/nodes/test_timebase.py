import pytest

from fasnmpc_ros.nodes.timebase import SteadyTimebase

START_S = 1.8e9


class Clocks:
    elapsed_s = shift_s = 0.0

    def system_s(self):
        return START_S + self.elapsed_s + self.shift_s

    def monotonic_s(self):
        return 500.0 + self.elapsed_s


@pytest.mark.parametrize("step_s", [-1e9, -4.0, -0.3, -0.01, 0.01, 0.3, 4.0, 1e8])
@pytest.mark.parametrize("latency_s", [0.002, 0.1])
def test_a_sample_keeps_its_true_time_whichever_side_of_a_step_it_was_stamped(step_s, latency_s):
    clocks = Clocks()
    timebase = SteadyTimebase(clocks.system_s, clocks.monotonic_s)
    for k in range(1, 600):
        clocks.elapsed_s = 0.01 * k
        clocks.shift_s = step_s * (k >= 100)
        true_s = START_S + clocks.elapsed_s - latency_s
        stamp_s = true_s + step_s * (clocks.elapsed_s - latency_s >= 1.0)
        # A step of less than twice the latency cannot be told while samples are on their way.
        unclear = abs(step_s) < 2 * latency_s and 100 <= k < 112
        error_s = timebase.from_stamp(stamp_s) - true_s
        assert abs(error_s) < 1e-5 + unclear * abs(step_s)
        assert timebase.now_s() == pytest.approx(START_S + clocks.elapsed_s, abs=1e-5)
        assert timebase.to_stamp(timebase.now_s()) == pytest.approx(clocks.system_s(), abs=1e-5)
    assert (timebase.steps, timebase.from_stamp(0.0)) == (1, 0.0)


def test_being_held_up_between_two_readings_is_no_step():
    clocks, delays_s = Clocks(), []

    def system_s():
        clocks.elapsed_s += delays_s.pop() if delays_s else 0.0
        return clocks.system_s()

    timebase = SteadyTimebase(system_s, clocks.monotonic_s)
    delays_s += 0.5, 0.02, 0.3
    timebase.now_s()
    assert (timebase.steps, timebase.offset_s) == (0, 0.0)
