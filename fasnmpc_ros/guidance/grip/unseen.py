"""How much of the road the car has lately felt."""

from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, YAW_RATE, Array

# With less lateral acceleration than this, an estimator learns little about the road.
REVEALING_MPS2 = 0.5
# What a bend has shown fades between these lengths of straight.
UNSEEN_FROM_S, UNSEEN_BY_S = 1.0, 2.5
_LEARNING_S, _CORNERED_MEMORY_S = 0.5, 15.0
_FELT_AFTER_S = 1.0
# Idle wheels let the probability of a firm road fade from the first to the second in 2.8 s.
_FIRM_FROM, _FIRM_UNTIL, _FIRM_RISE_S = 0.85, 0.65, 0.3


class UnseenRoad:
    def __init__(self) -> None:
        self.straight_s = UNSEEN_BY_S  # since the car last cornered
        self.cornered = 0.0  # the most friction that it has used since the last long straight
        self.firmness = 0.0  # 1 while the wheels vouch for a road like asphalt
        self._cornering = self._cornering_s = 0.0
        self._firm = False

    @property
    def felt(self) -> bool:
        """Whether the estimator has had the chance to learn the road that the car is on."""
        return self.straight_s == 0 and self._cornering_s > _FELT_AFTER_S

    def update(self, state: Array, firm_road: float, step_s: float) -> None:
        lateral_mps2 = abs(state.item(VX) * state.item(YAW_RATE))
        self._cornering += (lateral_mps2 / GRAVITY_MPS2 - self._cornering) * step_s / _LEARNING_S
        self.cornered = max(self.cornered * (1 - step_s / _CORNERED_MEMORY_S), self._cornering)
        if lateral_mps2 > REVEALING_MPS2:
            # A twitch of the steering does not make up for the straight before it.
            self.cornered = self._cornering + self.kept * (self.cornered - self._cornering)
            self.straight_s = 0.0
            self._cornering_s += step_s
        else:
            self.straight_s += step_s
            self._cornering_s *= self.straight_s < UNSEEN_FROM_S
        self._firm = firm_road > (_FIRM_UNTIL if self._firm else _FIRM_FROM)
        self.firmness += (self._firm - self.firmness) * step_s / (step_s + _FIRM_RISE_S)

    @property
    def kept(self) -> float:
        """The share of what the last bend has shown that still counts."""
        return min(max((UNSEEN_BY_S - self.straight_s) / (UNSEEN_BY_S - UNSEEN_FROM_S), 0.0), 1.0)
