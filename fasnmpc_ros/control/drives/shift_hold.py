"""Holds a car with pedals on a slope while its gear goes in, as a driver would."""

from fasnmpc_ros.control.drives.drive import HOLD_PER_PULL
from fasnmpc_ros.guidance.speed.speed import STANDING_MPS
from fasnmpc_ros.identification.gear import GearTime
from fasnmpc_ros.model.actuators import Delays
from fasnmpc_ros.model.horizon import FORWARD

_LEVEL_MPS2 = 0.15  # physical: rolling resistance holds a car against so much
_FELT_SHARE = 0.25  # assumed: of a push; less may be an error in the slope


class ShiftHold:
    """Speeds count along the gear, and pulls forward."""

    def __init__(self) -> None:
        self.gear_time = GearTime()
        self._gear = FORWARD
        self._gained_mps = 0.0  # by the motor, since the gear was selected

    def sent(self, now_s: float, gear: int, pushes: bool) -> None:
        if gear != self._gear:
            self._gear, self._gained_mps = gear, 0.0
            self.gear_time.select(now_s)
        if pushes:
            self.gear_time.push(now_s)

    def observe(
        self, stamp_s: float, span_s: float, seen_mps2: float, expected_mps2: float, delays: Delays
    ) -> None:
        """Both accelerations are without what a downhill slope adds."""
        gained_mps = self._gained_mps + span_s * (seen_mps2 - _FELT_SHARE * expected_mps2)
        self._gained_mps = max(gained_mps, 0.0) if expected_mps2 > 0 else 0.0
        if self._gained_mps > STANDING_MPS:
            gaining_s = STANDING_MPS / ((1 - _FELT_SHARE) * expected_mps2)
            self.gear_time.answer(stamp_s, sum(delays) + gaining_s)

    def hold_mps2(self, now_s: float, gear: int, speed_mps: float, pull_mps2: float) -> float:
        """0 if the car may drive."""
        shifting = gear != self._gear or self.gear_time.going_in(now_s)
        would_roll_back = speed_mps < STANDING_MPS and gear * pull_mps2 < -_LEVEL_MPS2
        return HOLD_PER_PULL * abs(pull_mps2) if shifting and would_roll_back else 0.0
