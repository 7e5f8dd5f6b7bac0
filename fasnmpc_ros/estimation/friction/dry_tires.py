"""What stands in for the friction filter on a car that lacks an IMU or a steering sensor.

Grip shows in how the measured steering, turning and sideways force differ. With one of them made
up from the others, any error of that guess would be learned as grip. So none is learned here.
"""

from dataclasses import replace

from fasnmpc_ros.estimation.friction.tire_filter import TireFilter
from fasnmpc_ros.estimation.steering.backlash import Backlash
from fasnmpc_ros.estimation.steps import Lateral, Motion, Step
from fasnmpc_ros.identification.yaw_model import rear_slip_mps
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.settings.parameters import Settings

_SIDESLIP_STD_RAD = 0.005  # fitted: how far other tires are from the dry ones, in gentle driving


class DryTires:
    """The lateral motion of a car on dry tires, and the prior as its friction belief."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        untaught = TireFilter(settings)
        self._prior = untaught.friction(0.0)
        self.peak = untaught.peak
        self.backlash = Backlash(settings.estimator.min_speed_mps)
        self.restarts = 0
        self.problems: list[str] = []
        self.lateral_speed_mps = self._slip_mps = 0.0
        self._motion = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def step(self, step: Step, sound: bool) -> None:
        self._motion = motion = step.motion
        step_s, _, speed_mps, _, _, yaw_rate = motion
        self._slip_mps = rear_slip_mps(self._slip_mps, step_s, speed_mps, yaw_rate)
        self.lateral_speed_mps = self._slip_mps + self._settings.vehicle.cog_to_rear_m * yaw_rate

    def lateral(self, steering_rad: float) -> Lateral:
        speed_std_mps = _SIDESLIP_STD_RAD * self._motion.speed_mps
        return Lateral(
            self.lateral_speed_mps, speed_std_mps**2, self._motion.yaw_rate_radps,
            self._settings.sensors.gyro_std_radps**2, 0.0, 0.0, 0.0,
        )  # fmt: skip

    def friction(self, stamp_s: float) -> Friction:
        return replace(self._prior, stamp_s=stamp_s)

    def unlearn(self, wrong_for_s: float, yaw_rate_radps: float) -> None:
        """Nothing was learned."""

    def forget_motion(self, yaw_rate_radps: float) -> None:
        """The next step sets all of it."""

    def found_slippery(self) -> None:
        """The belief stays the prior."""
