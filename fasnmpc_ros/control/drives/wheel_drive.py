"""The paper's car, whose wheels turn as the plan says."""

import math

from fasnmpc_ros.control.drives.drive import Drive, DriveCommand, gripping_mps
from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.model.actuators import Timeline, clip, lag_response
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, State
from fasnmpc_ros.settings.parameters import Settings

# The accelerometer cannot tell a slope this gentle from its own bias, and stiff wheels hold the
# speed on it unaided.
_UNFELT_SLOPE_MPS2 = 0.25
_ASKED_MPS2 = 0.5
_LACKING_SHARE, _LACKING_MEMORY_S = 0.08, 1.0
# Lost braking is made up within this many delays on asphalt, which is the stiffest road.
_MAKING_UP_DELAYS, _ASPHALT_SLIP_PER_G = 2.0, 0.04


class WheelDrive(Drive):
    """It counts on the wheels answering when the steering does, and notices if they do not."""

    follows_plan = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._planned: Timeline[float] = Timeline()  # accelerations that guidance asked for
        self._lacking_mps = 0.0

    def suits(self, steering_dead_time_s: float) -> bool:
        apart_s = abs(sum(self.delays) - steering_dead_time_s)
        most_mps = _LACKING_SHARE * math.sqrt(GRAVITY_MPS2 * self.settings.vehicle.wheelbase_m)
        return apart_s <= self.settings.controller.period_s / 2 and self._lacking_mps < most_mps

    @property
    def pull_mps2(self) -> float:
        size_mps2 = abs(self._slope_mps2)
        return clip(self._slope_mps2, max(3 * (size_mps2 - _UNFELT_SLOPE_MPS2), 0.0))

    def _learn(self, state: State, before: State | None) -> None:
        """Wheels that answer late give only a part of each planned change of speed."""
        if before is None:
            return
        sent_s = before.stamp_s - self.delays.dead_time_s
        self._planned.forget_before(sent_s)
        span_s = state.stamp_s - before.stamp_s
        self._lacking_mps *= 1 - lag_response(span_s, _LACKING_MEMORY_S)
        if planned_mps2 := self._planned.at(sent_s):
            gained_mps = self.gear * (state.mean.item(VX) - before.mean.item(VX))
            self._lacking_mps += math.copysign(1, planned_mps2) * (
                planned_mps2 * span_s - gained_mps
            )

    def _driving(
        self, now_s: float, accel_mps2: float, move: Move, speed_mps: float, authority: float
    ) -> DriveCommand:
        planned_mps2 = authority * self.gear * move.accel_mps2
        self._planned.add(now_s, planned_mps2 if abs(accel_mps2) > _ASKED_MPS2 else 0.0)
        later_mps = speed_mps + planned_mps2 * self.settings.controller.period_s
        braking = max(accel_mps2, planned_mps2) < -_ASKED_MPS2
        more_mps = self._making_up_mps(speed_mps) if braking else 0.0
        front_mps, rear_mps = (
            authority * gripping_mps(self.gear * slip_mps - more_mps, speed_mps)
            for slip_mps in (move.front_slip_mps, move.rear_slip_mps)
        )
        return DriveCommand(self.gear, later_mps, planned_mps2, front_mps, rear_mps)

    def _making_up_mps(self, speed_mps: float) -> float:
        """More slip, for a road that is softer than the plan thinks, or a speed that lags."""
        within_s = _MAKING_UP_DELAYS * (sum(self.delays) + self.settings.controller.period_s)
        lacking_g = max(self._lacking_mps, 0.0) / (within_s * GRAVITY_MPS2)
        return _ASPHALT_SLIP_PER_G * lacking_g * max(speed_mps, 0.0)

    def _remember(self, now_s: float, drive: DriveCommand, obeyed: bool) -> None:
        """The predictor reads the wheel speeds off the commands themselves."""
        if drive.halting:
            self._planned.clear()

    def _shift_gear(self) -> None:
        """Nothing here depends on the direction."""
