"""The road-wheel angle from a nominal one, which the yaw rate corrects."""

from fasnmpc_ros.identification.yaw_model import YawModel
from fasnmpc_ros.model.actuators import clip, lag_response
from fasnmpc_ros.settings.car import VehicleSettings

_OFFSET_LEARNING_S = 1.5  # fitted: quicker, and a slide or a wrong delay passes for an offset
_MOST_OFFSET_RAD = 0.15  # physical
_TELLING_WHEELBASES_PER_S = 0.5  # fitted: more slowly, the yaw rate says ever less of the angle


class SteeringObserver:
    """A complementary filter. The nominal angle gives the quick changes, the yaw rate the rest."""

    def __init__(self, vehicle: VehicleSettings, offset_rad: float = 0.0) -> None:
        self._wheelbase_m = vehicle.wheelbase_m
        self._yaw_model = YawModel(vehicle)
        self._started = False
        self.offset_rad = offset_rad  # true less nominal

    def correct(self, step_s: float, speed_mps: float, nominal_rad: float, yaw_rate: float) -> None:
        model, wheelbase_m = self._yaw_model, self._wheelbase_m
        if not self._started:
            self._started = True
            model.start_following_steering(yaw_rate)
        steered_radps = model.follow_steering(step_s, speed_mps, nominal_rad + self.offset_rad)
        slow_mps = _TELLING_WHEELBASES_PER_S * wheelbase_m
        rad_per_radps = wheelbase_m * speed_mps / (speed_mps**2 + slow_mps**2)
        error_rad = (yaw_rate - steered_radps) * rad_per_radps
        offset_rad = self.offset_rad + error_rad * lag_response(step_s, _OFFSET_LEARNING_S)
        self.offset_rad = clip(offset_rad, _MOST_OFFSET_RAD)
