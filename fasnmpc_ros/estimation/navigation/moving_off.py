"""Whether a car that has stood is moving off, although its speed sensor still shows 0."""

import math
from typing import NamedTuple

DEAD_BAND_MPS = 0.2  # physical: a car's wheel sensors show 0 below about this
_MOVING_OFF_MPS2 = 0.4  # physical: more than a standing car's rocking
_RECENT_S = 0.1  # statistical: takes off most of an engine's vibration
_RESTING_S = 2.0  # physical: no car takes longer to leave the dead band


class MovingOff(NamedTuple):
    """The forward accelerometer's recent reading, and that at rest."""

    recent_mps2: float = 0.0
    resting_mps2: float = math.nan  # unless the car has come to rest

    def followed(self, step_s: float, accel_mps2: float) -> "MovingOff":
        recent, resting = self
        return MovingOff(
            recent + (accel_mps2 - recent) * step_s / _RECENT_S,
            resting + (recent - resting) * step_s / _RESTING_S,
        )

    def at_rest(self) -> "MovingOff":
        recent, resting = self
        return MovingOff(recent, recent if math.isnan(resting) else resting)

    def rolling(self) -> "MovingOff":
        return MovingOff(self.recent_mps2)

    @property
    def is_felt(self) -> bool:
        return abs(self.recent_mps2 - self.resting_mps2) > _MOVING_OFF_MPS2
