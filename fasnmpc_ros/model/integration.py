"""Time stepping, for numbers and for symbols."""

from collections.abc import Callable
from typing import Any


def rk4(rate: Callable[[Any], Any], x: Any, step_s: Any) -> Any:
    k1 = rate(x)
    k2 = rate(x + step_s / 2 * k1)
    k3 = rate(x + step_s / 2 * k2)
    return x + step_s / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + step_s * k3))
