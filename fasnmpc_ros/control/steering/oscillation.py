"""Notices that the car keeps swinging about its plans, and softens the steering until it stops."""

import math
from collections import deque

from fasnmpc_ros.identification.yaw_model import usual_yaw_gain_per_s
from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.horizon import Horizon
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE, Array, State
from fasnmpc_ros.settings.car import VehicleSettings

_FORESEEN_S = 0.4
_SMOOTHING_S = 0.05
_SWING_MPS2, _LARGE_MPS2, _VIOLENT_MPS2 = 0.2, 0.7, 2.0
_LASTING_MPS2, _PATIENCE = 0.25, 0.7
_MODEL_ERROR_SHARE = 0.25
_RIPPLE_SIGMAS = 2.5  # statistical
_LONGEST_SWING_S = 1.5
_SWINGS_TO_REPORT, _SWINGS_TO_BRAKE = 2, 3
_STEERED_RATIO = 1.2  # fitted: it is about 1.7 with a wrong delay, and 0.6 with a stepping servo
_JUDGED_S = 5.0  # physical: that ratio is the car's, and so holds for several swings
_UNDAMPED_SHARE = 0.9
_SOFTER, _SOFTEST, _SOFTEST_WITH_PLAY = 0.7, 0.3, 0.7
# Softening only widens a weave that comes from play, so it is soon taken back once that is known.
_RECOVERY_S, _CURED_RECOVERY_S, _CURE_LASTS_S = 120.0, 1.5, 5.0
_SAME_PLAY_RAD = 1e-4


class Oscillation:
    """A plan foresees the path's own slaloms, so only a loop that fights itself swings about it."""

    def __init__(self) -> None:
        self.softening = 1.0  # the share of its bandwidth that the steering is left with
        self._foreseen: deque[tuple[float, Array]] = deque(maxlen=200)
        self._steered_excess = 0.0  # of the steering's mean square over that of the car's swing
        self._error_mps2 = 0.0
        self._path_mps2 = 0.0
        self._side = 0.0
        self._swings = 0
        self._large_swings = 0
        self._peak_mps2 = 0.0
        self._last_peak_mps2 = 0.0
        self._swung_s = -math.inf
        self._play_rad = 0.0
        self._cured_s = -math.inf

    @property
    def lasting(self) -> bool:
        return self._large_swings >= _SWINGS_TO_REPORT

    @property
    def violent(self) -> bool:
        """Softening has not helped, and only less speed will."""
        return self._large_swings >= _SWINGS_TO_BRAKE and self._last_peak_mps2 > _VIOLENT_MPS2

    def reset(self) -> None:
        self._foreseen.clear()
        self._swings = self._large_swings = 0

    def planned(self, plan: Plan, horizon: Horizon) -> None:
        bends_mps2 = horizon.speed_mps * horizon.yaw_rate_radps
        swing_mps2 = float(bends_mps2.max() - bends_mps2.min())
        self._path_mps2 = max(swing_mps2, self._path_mps2 * (1 - plan.step_s / _LONGEST_SWING_S))
        k = min(round(_FORESEEN_S / plan.step_s), len(plan.inputs))
        self._foreseen.append((plan.start_s + k * plan.step_s, plan.states[k]))

    def observe(
        self, state: State, step_s: float, vehicle: VehicleSettings, ripple_rad: float = 0.0
    ) -> None:
        """`ripple_rad` is the deviation that the servo itself adds to the angle."""
        if abs(state.wheel_play_rad - self._play_rad) > _SAME_PLAY_RAD:
            self._play_rad = state.wheel_play_rad
            self._cured_s = state.stamp_s
            self._swings = self._large_swings = 0
        cured = state.stamp_s < self._cured_s + _CURE_LASTS_S
        recovery_s = _CURED_RECOVERY_S if cured else _RECOVERY_S
        self.softening += (1 - self.softening) * step_s / recovery_s
        # A softened loop swings more slowly.
        if state.stamp_s - self._swung_s > _LONGEST_SWING_S * (2 if self._large_swings else 1):
            self._swings = self._large_swings = 0
        foreseen = None
        while self._foreseen and self._foreseen[0][0] < state.stamp_s + step_s / 2:
            foreseen = self._foreseen.popleft()[1]
        if foreseen is None:
            return
        speed_mps, unforeseen = state.mean.item(VX), state.mean - foreseen
        error_mps2 = speed_mps * unforeseen.item(YAW_RATE)
        mps2_per_rad = speed_mps * usual_yaw_gain_per_s(speed_mps, vehicle)
        steered_mps2 = mps2_per_rad * unforeseen.item(STEERING)
        excess = steered_mps2**2 - (_STEERED_RATIO * error_mps2) ** 2
        self._steered_excess += (excess - self._steered_excess) * lag_response(step_s, _JUDGED_S)
        self._error_mps2 += (error_mps2 - self._error_mps2) * lag_response(step_s, _SMOOTHING_S)
        # Where the path itself swings, an error in the tire model swings with it.
        excess_mps2 = abs(self._error_mps2) - _MODEL_ERROR_SHARE * self._path_mps2
        excess_mps2 -= _RIPPLE_SIGMAS * mps2_per_rad * ripple_rad
        side = math.copysign(1.0, self._error_mps2)
        if side != self._side and excess_mps2 > _SWING_MPS2:
            self._swing(side, state)
        self._peak_mps2 = max(self._peak_mps2, excess_mps2)

    def _swing(self, side: float, state: State) -> None:
        """An unstable loop doubles its swing each time, so there is no time to count many."""
        slowed = self._large_swings and state.stamp_s - self._swung_s > _LONGEST_SWING_S / 2
        self._side = side
        self._swung_s = state.stamp_s
        self._swings += 1
        # Plans foresee most of a slow weave, so the longer it lasts, the less error it takes.
        large_mps2 = max(_LARGE_MPS2 * _PATIENCE ** max(self._swings - 4, 0), _LASTING_MPS2)
        if state.wheel_play_rad:
            large_mps2 = _LARGE_MPS2  # play leaves a slight weave, which softening would widen
        # A loop that fights itself swings its steering by more than the car follows. Where it does
        # not, the cause is a servo's own steps or the road, and softening would only lose the path.
        # A swing that softening has slowed, but not ended, is still reported.
        steered = self._steered_excess >= 0
        damped = self._peak_mps2 <= _UNDAMPED_SHARE * self._last_peak_mps2
        if self._peak_mps2 < large_mps2 or not (steered or slowed):
            self._large_swings = 0
        elif self._swings > 2:
            self._large_swings += 1
            if steered and not damped:
                softest = _SOFTEST_WITH_PLAY if state.wheel_play_rad else _SOFTEST
                self.softening = max(self.softening * _SOFTER, min(softest, self.softening))
        self._last_peak_mps2 = self._peak_mps2
        self._peak_mps2 = 0.0
