"""How quickly the road's bank may be changing, which an accelerometer takes for a slide."""

from typing import NamedTuple

_RECENT_S, _USUAL_S = 0.3, 1.0
_NOISE_MPS2 = 0.03
_DRIFT_PER_MPS2, _MOST_DRIFT = 1.5, 0.5  # the first, of apparent slide
# In a turn the slide is likely real, and on snow the IMU's precise view of it is needed.
_TURNING_MPS2 = 1.3


class Camber(NamedTuple):
    """Either the car does slide or the bank has changed, and only the pose can say which."""

    sliding_mps2: float = 0.0  # the rate of the lateral speed, by the IMU
    recent_mps2: float = 0.0  # the lateral reading
    usual_mps2: float = 0.0

    def followed(self, step_s: float, sliding_mps2: float, accel_y_mps2: float) -> "Camber":
        sliding, recent, usual = self
        return Camber(
            sliding + (sliding_mps2 - sliding) * step_s / _RECENT_S,
            recent + (accel_y_mps2 - recent) * step_s / _RECENT_S,
            usual + (recent - usual) * step_s / _USUAL_S,
        )

    @property
    def drift(self) -> float:
        """To add to that of the lateral bias, per root second."""
        # Tires that are asked for more force slip against it.
        if self.sliding_mps2 * (self.recent_mps2 - self.usual_mps2) < 0:
            return 0.0
        drift = min(_DRIFT_PER_MPS2 * max(abs(self.sliding_mps2) - _NOISE_MPS2, 0.0), _MOST_DRIFT)
        turning_mps2 = max(abs(self.recent_mps2), abs(self.usual_mps2))
        return drift * max(1 - (turning_mps2 / _TURNING_MPS2) ** 2, 0.0)
