"""The paper's car, whose wheels turn as the plan says."""

from fasnmpc_ros.control.drive import Drive, Push, gripping_mps
from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import State

# The accelerometer cannot tell a slope this gentle from its own bias, and stiff wheels hold the
# speed on it unaided.
_UNFELT_SLOPE_MPS2 = 0.25


class WheelDrive(Drive):
    follows_plan = True

    @property
    def pull_mps2(self) -> float:
        size_mps2 = abs(self._slope_mps2)
        return clip(self._slope_mps2, max(3 * (size_mps2 - _UNFELT_SLOPE_MPS2), 0.0))

    def _learn(self, state: State, before: State | None) -> None:
        """The slope is all that there is to learn."""

    def _driving(
        self, now_s: float, accel_mps2: float, move: Move, speed_mps: float, authority: float
    ) -> Push:
        share = authority * self.gear
        planned_mps2 = share * move.accel_mps2
        later_mps = speed_mps + planned_mps2 * self.settings.controller.period_s
        front_mps = share * gripping_mps(move.front_slip_mps, speed_mps)
        rear_mps = share * gripping_mps(move.rear_slip_mps, speed_mps)
        return Push(self.gear, later_mps, planned_mps2, front_mps, rear_mps)

    def _remember(self, now_s: float, push: Push, obeyed: bool) -> None:
        """The predictor reads the wheel speeds off the commands themselves."""

    def _shift_gear(self) -> None:
        """Nothing here depends on the direction."""
