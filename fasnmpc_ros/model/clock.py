"""A time that never runs back, from the stamps of a clock that may be set back."""


class SteadyClock:
    """Steady time is the stamp, plus all by which the clock has been set back so far."""

    def __init__(self) -> None:
        self.offset_s = 0.0
        self._last_step_s = 0.0

    def set_back(self, by_s: float) -> None:
        self.offset_s += by_s
        self._last_step_s = by_s

    def steady_s(self, stamp_s: float, now_s: float) -> float:
        """`now_s` is steady. What was on its way during the last step still bears an old stamp."""
        steady_s = stamp_s + self.offset_s
        old = 0.5 * self._last_step_s < steady_s - now_s < 1.5 * self._last_step_s
        return steady_s - self._last_step_s if old else steady_s
