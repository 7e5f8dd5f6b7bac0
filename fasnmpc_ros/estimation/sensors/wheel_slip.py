"""Whether an axle's wheels lock or spin."""

_LEAST_MPS = 2.0  # physical: more slowly, a wheel sensor is too coarse
_GRIPPING, _LOST = 0.1, 0.2  # physical: a tire's peak lies at the first, and an ABS ends the second
_ALL_AT_ONCE = 0.9  # physical: a wheel's inertia keeps it from locking between two samples


class WheelSlip:
    def __init__(self) -> None:
        self.slip = 0.0
        self._before = 0.0
        self._credible = True

    def add(self, rims_mps: tuple[float, float], ground_mps: float) -> None:
        """A NaN is an axle without a sensor. Only the sizes of the speeds count."""
        ground_mps, slip = abs(ground_mps), 0.0
        for rim_mps in map(abs, rims_mps):
            if (larger_mps := max(rim_mps, ground_mps)) > _LEAST_MPS:
                slip = max(slip, (rim_mps - ground_mps) / larger_mps, key=abs)
        if abs(slip) < _GRIPPING:
            self._credible = True
        elif abs(slip - self._before) > _ALL_AT_ONCE:
            self._credible = False
        self._before = slip
        lost = abs(slip) > (_GRIPPING if self.slip else _LOST)
        self.slip = slip if lost and self._credible else 0.0
