"""How quickly the road's bank may be changing, which an accelerometer takes for a slide."""

from typing import NamedTuple

_RECENT_S, _USUAL_S = 0.3, 1.0
_NOISE_MPS2 = 0.03
# Drift per m/s2 of apparent slide. More would cost the precision from which grip is learned.
_DRIFT_PER_SLIDE, _MOST_DRIFT = 1.5, 0.3
# A change in the turning may cause a slide of this share of its size, for about this long.
_SLIDE_PER_CHANGE, _SLIDES_FOR_S = 1.5, 1.5
_CORRECTING_MPS2 = 0.2  # a new bank itself makes the controller steer this much


class RoadBank(NamedTuple):
    """A car slides when its turning changes. A slide without that is more likely a new bank."""

    sliding_mps2: float = 0.0  # the rate of the lateral speed, by the IMU
    recent_mps2: float = 0.0  # speed times yaw rate
    usual_mps2: float = 0.0
    change_mps2: float = 0.0  # the largest recent difference between those two

    def followed(self, step_s: float, sliding_mps2: float, turning_mps2: float) -> "RoadBank":
        sliding, recent, usual, change = self
        return RoadBank(
            sliding + (sliding_mps2 - sliding) * step_s / _RECENT_S,
            recent + (turning_mps2 - recent) * step_s / _RECENT_S,
            usual + (recent - usual) * step_s / _USUAL_S,
            max(change * (1 - step_s / _SLIDES_FOR_S), abs(recent - usual)),
        )

    @property
    def drift(self) -> float:
        """To add to that of the lateral bias, per root second."""
        explained_mps2 = _NOISE_MPS2 + _SLIDE_PER_CHANGE * max(
            self.change_mps2 - _CORRECTING_MPS2, 0.0
        )
        return min(
            _DRIFT_PER_SLIDE * max(abs(self.sliding_mps2) - explained_mps2, 0.0), _MOST_DRIFT
        )
