"""The friction filter of a car that lacks an IMU or a steering sensor.

The tire filter weighs the steering, the turning and the sideways force against each other. With one
of them made up from the others, it would learn that guess's errors as grip. This one asks less.
"""

import math
from collections import deque

from fasnmpc_ros.estimation.friction.experience import Experience
from fasnmpc_ros.estimation.friction.layout import HEIGHT_PER_WHEELBASE
from fasnmpc_ros.estimation.friction.rear_axle import RearAxle
from fasnmpc_ros.estimation.friction.roads import SLIPPERY_BELOW
from fasnmpc_ros.estimation.friction.tire_belief import belief
from fasnmpc_ros.estimation.steering.backlash import Backlash
from fasnmpc_ros.estimation.steps import POSE_ERROR_STEPS, Lateral, Motion, Step
from fasnmpc_ros.identification.steering_observer import SteeringObserver, Tires
from fasnmpc_ros.model.friction import Friction, FrictionStatus
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_PERIOD_S = 0.05
_CHANGE_SHARE = 0.3  # fitted: the pose's errors mimic a new road, so that needs more evidence
_SAVED_S = 2.5  # physical: longer than a fault takes to be proved
_SIDESLIP_STD_RAD = 0.005  # fitted: of the model's, in gentle driving
_BEYOND_USED = 1.25  # fitted: the observer's peak is kept this far above what the car uses


class AxleFilter:
    def __init__(self, settings: Settings, observer: SteeringObserver) -> None:
        self._settings = settings
        self._observer = observer
        self._experience = Experience(settings)
        self._axle = RearAxle(self._experience.roads, settings.sensors.imu_source == "imu")
        self._saved: deque[Array] = deque(maxlen=round(_SAVED_S / _PERIOD_S))
        self.backlash = Backlash(settings.estimator.min_speed_mps)
        self.restarts = 0
        self.problems: list[str] = []
        self._motion = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._span_s = self._turned_mps = self._slid_m = self._change = self._lateral_mps = 0.0
        self._adopt()

    @property
    def lateral_speed_mps(self) -> float:
        return self._observer.lateral_speed_mps

    def step(self, step: Step, sound: bool) -> None:
        self._motion = step.motion
        step_s, _, speed_mps, _, _, yaw_rate = step.motion
        if self._settings.sensors.imu_source != "imu":
            # In a slide the car turns more quickly than its tires push it, which the pose shows.
            felt_mps2 = speed_mps * yaw_rate + (step.pose_lateral_mps - self._lateral_mps) / step_s
            step = step._replace(motion=step.motion._replace(accel_y_mps2=felt_mps2))
        self._lateral_mps = step.pose_lateral_mps
        self._experience.add(step)
        self._change += self._experience.gate.change
        self._span_s += step_s
        self._turned_mps += step_s * speed_mps * yaw_rate
        rear_mps = step.pose_lateral_mps - self._settings.vehicle.cog_to_rear_m * yaw_rate
        self._slid_m += step_s * rear_mps
        if self._span_s > _PERIOD_S - step_s / 2:
            if step.fresh and speed_mps > self._settings.estimator.min_speed_mps / 2:
                self._learn(speed_mps, step.pose_variance / POSE_ERROR_STEPS)
            self._saved.append(self._axle.saved())
            self._span_s = self._turned_mps = self._slid_m = self._change = 0.0

    def lateral(self, steering_rad: float) -> Lateral:
        speed_std_mps = _SIDESLIP_STD_RAD * self._motion.speed_mps
        return Lateral(
            self.lateral_speed_mps, speed_std_mps**2, self._motion.yaw_rate_radps,
            self._settings.sensors.gyro_std_radps**2, 0.0, 0.0, 0.0, HEIGHT_PER_WHEELBASE,
        )  # fmt: skip

    def friction(self, stamp_s: float) -> Friction:
        status = FrictionStatus.VALID if self._experience.known else FrictionStatus.UNKNOWN
        return belief(
            stamp_s, self._experience.evidence(self._axle.curve(self._observer.balance)), status
        )

    def unlearn(self, wrong_for_s: float, yaw_rate_radps: float) -> None:
        """Take back what a faulty sensor taught."""
        for _ in range(int(min(wrong_for_s / _PERIOD_S, len(self._saved) - 1))):
            self._saved.pop()
        if self._saved:
            self._axle.restore(self._saved[-1])
            self._adopt()

    def forget_motion(self, yaw_rate_radps: float) -> None:
        """The slip finds itself again within a second."""

    def found_slippery(self) -> None:
        """The wheels have shown a slippery road."""
        if self.peak > SLIPPERY_BELOW:
            self._axle.change_to_slippery()
            self._experience.utilisation.forget()
            self._adopt()
        self._experience.felt_otherwise()

    def _learn(self, speed_mps: float, lateral_variance: float) -> None:
        axle, experience, span_s = self._axle, self._experience, self._span_s
        if self._change:
            axle.change(_CHANGE_SHARE * self._change)
        slip_rad = -math.atan(self._slid_m / span_s / speed_mps)
        std_rad = math.sqrt(lateral_variance) / speed_mps
        axle.add(
            span_s, speed_mps, self._turned_mps / span_s, slip_rad, std_rad, experience.gate.open
        )
        self._adopt()
        stiffness_per_rad = 1 / (axle.compliance_rad * math.sqrt(axle.compliance_ratio))
        if experience.review(self.peak, stiffness_per_rad):
            axle.expect(experience.roads)

    def _adopt(self) -> None:
        axle = self._axle
        self.peak, rear_rad = axle.peak, axle.compliance_rad
        peak = max(self.peak, _BEYOND_USED * self._experience.utilisation.using)
        self._observer.tires = Tires(axle.compliance_ratio * rear_rad, rear_rad, peak)
