"""What is known of the steering, and how briskly it may therefore be used."""

import math
from dataclasses import replace
from typing import NamedTuple

from fasnmpc_ros.control.steering.oscillation import Oscillation
from fasnmpc_ros.guidance.progress.watchdog import Findings
from fasnmpc_ros.identification.override import Override
from fasnmpc_ros.identification.servo_error import Angles, ServoError
from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.identification.steering_observer import SteeringObserver, Tires
from fasnmpc_ros.identification.yaw_model import YawModel
from fasnmpc_ros.model.actuators import Delays, clip
from fasnmpc_ros.model.faults import Sensor, spoils
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.gate import kinematic_rad_per_mps2
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE, Command, State
from fasnmpc_ros.settings.parameters import Settings

# Bandwidth times an error in the dead time, at which the loop is still well damped.
_PHASE_RAD = 0.21
# Until the configured delays have been checked, they may be far off.
_UNCHECKED_SHARE, _HALVING_S = 0.8, 0.6
_CURED_BY_S = 0.05  # so large a correction of the delays removes the cause of an oscillation
_SOFTENED_FROM_RADPS = 6.0
_LEARNED_STD_S = 0.005
# Physical: what play, a dead band and a wrong ratio leave between a command and the wheels.
_SLACK_RAD, _GAIN_ERROR = 0.005, 0.2
# Physical: less turning than this is hardly felt. The angle bounds it at a crawl.
_SLACK_MPS2, _MOST_SLACK_RAD = 0.5, 0.1
# Fitted on lane changes behind gates of 3 to 10 m/s3: at half of it, the car left a road of snow.
_JERK_STEP_MPS3 = 4.5  # by which a plan's lateral jerk changes from one period to the next


class _Gaps(NamedTuple):
    """How far the wheels are to the left of their commands, per tolerance."""

    from_model: float = 0.0  # from where the known delays put them
    from_reach: float = 0.0  # from where any delays could have


class Steering:
    def __init__(self, settings: Settings) -> None:
        self.chain = SteeringChain(settings)
        self.oscillation = Oscillation()
        self.override = Override()
        self.servo = ServoError()
        self._modelled: tuple[State, State] | None = None
        self._yaw_model = YawModel(settings.vehicle)
        self._confirmed = False
        self._observer: SteeringObserver | None = None  # while the sensor is out
        self._friction: Friction | None = None
        self._completed: tuple[State, State] | None = None

    @property
    def settings(self) -> Settings:
        return self.chain.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.chain.settings = settings

    @property
    def delays(self) -> Delays:
        return self.chain.delays

    def planned_delays(self, speed_mps: float) -> Delays:
        """The delays, with as much of the lag as cannot be led counted as dead time.

        To lead a lag, the command leaps by the lag times each change of the planned rate.
        """
        dead_time_s, lag_s = self.delays
        vehicle = self.settings.vehicle
        rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, vehicle.wheelbase_m)
        change_radps = min(_JERK_STEP_MPS3 * rad_per_mps2, vehicle.max_steering_rate_radps)
        leap_rad = (
            self.chain.gate.lateral_jerk_mps3 * rad_per_mps2 * self.settings.controller.period_s
        )
        led_s = min(lag_s, leap_rad / change_radps)
        return Delays(dead_time_s + (lag_s - led_s), led_s)

    def limits(self, speed_mps: float) -> tuple[float, float]:
        """On the angle and its rate, in a plan."""
        vehicle, gate = self.settings.vehicle, self.chain.gate
        rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, vehicle.wheelbase_m)
        return (
            min(vehicle.max_steering_rad, math.atan(gate.lateral_mps2 * rad_per_mps2)),
            min(self.chain.rate_limit_radps, gate.lateral_jerk_mps3 * rad_per_mps2),
        )

    @property
    def bandwidth_radps(self) -> float:
        margin_s = self.settings.controller.delay_margin_s
        softening = self.oscillation.softening
        if margin_s == 0:
            return math.inf if softening > 0.95 else softening * _SOFTENED_FROM_RADPS
        if not self._confirmed:
            # A longer prediction makes more of the same error.
            share = 1 / (1 + self.delays.dead_time_s / _HALVING_S)
            learning = self.settings.actuators.learn_delays
            softening *= min(share, _UNCHECKED_SHARE) if learning else share
        return softening * _PHASE_RAD / margin_s

    @property
    def delay_std_s(self) -> float:
        """The margin counts as two deviations, until driving has shown the delays."""
        std_s = self.settings.controller.delay_margin_s / 2
        return min(std_s, _LEARNED_STD_S) if self._confirmed else std_s

    @property
    def yielding(self) -> bool:
        """Whether the target is to stay with the car, because steering harder would not help.

        Otherwise the command winds up against a hand or a limit, long before that has a name.
        """
        return self.override.suspected

    def findings(self) -> Findings:
        text = "the steering oscillates, and is being softened: check its play and the delays"
        if self.oscillation.violent:
            return Findings([text], [])
        if self.override.active:
            return Findings([], ["the steering does not follow: a hand on the wheel, or a limit"])
        return Findings([], [text] if self.oscillation.lasting else [])

    def observe(self, state: State, friction: Friction, obeyed: bool) -> None:
        """`obeyed` says that the commands reach the car."""
        self._friction = friction
        gaps = self._gaps(state) if obeyed else _Gaps()
        period_s = self.settings.controller.period_s
        self.override.observe(period_s, gaps.from_reach, gaps.from_model)
        if not obeyed or self.override.active:
            self.oscillation.reset()
        self._follow_servo(state, obeyed and not self.yielding)
        if not obeyed:
            self.chain.learner.interrupt()
            return
        if self.settings.controller.watch_oscillation:
            self.oscillation.observe(
                self.completed(state), period_s, self.settings.vehicle, self.servo.ripple_rad
            )
        else:
            self.oscillation = Oscillation()
        if self.settings.actuators.learn_delays:
            before = self.delays
            self._learn(state)
            if math.dist(before, self.delays) > _CURED_BY_S:
                self.oscillation = Oscillation()
            self._confirmed |= self.chain.learner.valid

    def completed(self, state: State) -> State:
        """With the steering's sensor out, the commands say more than the yaw rate alone.

        The angle that the yaw rate implies is late, and far off in a slide.
        """
        commanded_rad = self.chain.commanded_rad(state.stamp_s) if state.steering_implied else None
        if commanded_rad is None:
            self._observer = self._completed = None
            return self._modelled[1] if self._modelled and self._modelled[0] is state else state
        if self._completed and self._completed[0] is state:
            return self._completed[1]
        if self._observer is None:
            self._observer = SteeringObserver(self.settings.vehicle, state.steering_offset_rad)
        if self._friction is not None:
            self._observer.tires = Tires.of(self._friction)
        mean, step_s = state.mean.copy(), self.settings.controller.period_s
        self._observer.correct(step_s, mean.item(VX), commanded_rad, mean.item(YAW_RATE))
        mean[STEERING] = commanded_rad + self._observer.offset_rad
        whole = replace(state, mean=mean, steering_offset_rad=self._observer.offset_rad)
        self._completed = state, whole
        return whole

    def sent(self, command: Command, state: State) -> None:
        """`command` is in the sensor's terms."""
        self.chain.sent(command, _measured_rad(state), state.mean.item(VX))

    def _follow_servo(self, state: State, obeyed: bool) -> None:
        servo, chain, stamp_s = self.servo, self.chain, state.stamp_s
        modelled_rad = None if state.steering_implied else chain.commanded_rad(stamp_s)
        if modelled_rad is None or not obeyed:
            servo.suspend()
            self._modelled = None
        elif self._modelled is None or self._modelled[0] is not state:
            angles = Angles(
                _measured_rad(state), modelled_rad, chain.reach_rad(stamp_s, modelled_rad)
            )
            planned_rad = servo.observe(
                stamp_s, self.settings.controller.period_s, angles, self.delays
            )
            # Without a sensor, the angle's error is too noisy to go by unless the servo is poor.
            angle_rad = angles.measured_rad if _is_measured(state) else modelled_rad
            mean, offset_rad = state.mean.copy(), state.steering_offset_rad
            mean[STEERING] = offset_rad + angle_rad + servo.weight * (planned_rad - angle_rad)
            offset_rad += servo.offset_rad
            self._modelled = state, replace(state, mean=mean, steering_offset_rad=offset_rad)

    def _gaps(self, state: State) -> _Gaps:
        modelled_rad = None if state.steering_implied else self.chain.commanded_rad(state.stamp_s)
        speed_mps = state.mean.item(VX)
        if modelled_rad is None or not self.chain.yaw_rate_tells(speed_mps):
            return _Gaps()
        measured_rad, (right_rad, left_rad) = _measured_rad(state), self.servo.usual_rad
        turning_rad = self._yaw_model.steering_rad(speed_mps, state.mean.item(YAW_RATE), 0.0)
        # If the car turns otherwise than the sensor says, it may be the sensor that is off.
        doubt_rad = abs(turning_rad - state.mean.item(STEERING))
        rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, self.settings.vehicle.wheelbase_m)
        slack_rad = min(_SLACK_MPS2 * rad_per_mps2, _MOST_SLACK_RAD) + _SLACK_RAD

        def gap(low_rad: float, high_rad: float) -> tuple[float, float]:
            """From the range, and its tolerance."""
            commanded_rad = min(max(measured_rad, low_rad + right_rad), high_rad + left_rad)
            return measured_rad - commanded_rad, slack_rad + _GAIN_ERROR * abs(commanded_rad)

        late_rad, late_tolerance_rad = gap(modelled_rad, modelled_rad)
        off_rad, off_tolerance_rad = gap(*self.chain.reach_rad(state.stamp_s, modelled_rad))
        return _Gaps(
            (late_rad - clip(late_rad, doubt_rad)) / late_tolerance_rad,
            off_rad / off_tolerance_rad if 2 * doubt_rad <= abs(off_rad) else 0.0,
        )

    def _learn(self, state: State) -> None:
        chain, faults = self.chain, state.faults
        if state.steering_delays_s is not None:
            # An inferred angle shows only the chain that it was inferred with.
            chain.learner.delays = Delays(*state.steering_delays_s)
            chain.learner.valid = state.steering_delays_valid
            chain.learner.limit.values = state.steering_limits
        elif not (state.steering_implied or spoils(faults, Sensor.STEERING)):
            chain.observe_angle(state.stamp_s, _measured_rad(state))
        elif self.completed(state) and self._observer and not spoils(faults, Sensor.GYRO):
            chain.observe_implied(state.stamp_s, state.mean.item(VX), self._observer.implied_rad)
        else:
            chain.learner.interrupt()


def _is_measured(state: State) -> bool:
    return state.steering_delays_s is None and not state.steering_implied


def _measured_rad(state: State) -> float:
    return state.mean.item(STEERING) - state.steering_offset_rad
