import numpy as np
import pytest

from fasnmpc_ros.simulation.history import Thinning


@pytest.mark.parametrize("count", [1, 100, 101, 777, 100_000])
def test_thinned_lists_stay_bounded_even_and_in_step(count):
    thinning, numbers, squares = Thinning(100), [], []
    for k in range(count):
        thinning.append((numbers, k), (squares, k * k))
    assert min(count, 50) <= len(numbers) <= 100
    assert squares == [k * k for k in numbers]
    assert len(set(np.diff(numbers))) <= 1
    assert numbers[0] == 0
    assert numbers[-1] >= 0.98 * (count - 1)
