"""How long the car has driven without feeling the road."""

from fasnmpc_ros.model.signals import VX, YAW_RATE, Array

# With less lateral acceleration than this, an estimator learns little about the road.
REVEALING_MPS2 = 0.5
_UNKNOWN_STRAIGHT_S = 60.0
_LEARNING_S = 1.2


class UnseenRoad:
    def __init__(self) -> None:
        self.straight_s = _UNKNOWN_STRAIGHT_S  # since the car last cornered long enough to learn
        self._cornering_s = 0.0

    def update(self, state: Array, step_s: float) -> None:
        cornering = abs(state.item(VX) * state.item(YAW_RATE)) > REVEALING_MPS2
        self._cornering_s = self._cornering_s + step_s if cornering else 0.0
        self.straight_s = 0.0 if self._cornering_s > _LEARNING_S else self.straight_s + step_s
