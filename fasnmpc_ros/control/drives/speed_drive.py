"""A car that takes a speed, and closes its own loop on it."""

from fasnmpc_ros.control.drives.drive import STOPPED_MPS, Drive, DriveCommand, lead_from
from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.model.actuators import Forecast, Timeline, clip, lag_response
from fasnmpc_ros.model.horizon import DrivePrediction, Start
from fasnmpc_ros.model.signals import VX, State
from fasnmpc_ros.settings.parameters import Settings

_KEPT_S = 1.5  # of dead reckoning, before the oldest part is folded into its base
_LEARNING_S = 1.5
_MAX_OFFSET_MPS = 1.5
_LEAST_LAG_S = 0.5  # assumed: over less, the noise of the speed passes for an acceleration
_SAME_MPS, _SAME_SHARE = 0.05, 0.03  # assumed: beyond the noise of a steady speed
_COASTING_MPS, _COASTING_LAGS, _LEAST_MPS = 0.1, 3.0, 0.005


class SpeedDrive(Drive):
    """The speed settles at the command plus an offset, which slope and drag cause."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._asked: Timeline[float] = Timeline()
        self._offset_mps = 0.0
        self._level_mps = 0.0  # the speed, when it last changed
        self._level_offset_mps = 0.0  # and the offset then
        self._wanted_mps: float | None = None  # at which the last command should settle
        self._base_s = 0.0
        self._base_mps = 0.0
        self._acting_mps = 0.0  # when the next command starts to act
        self._forecast = Forecast([0.0], [0.0])

    @property
    def pull_mps2(self) -> float:
        return self._slope_mps2

    def forecast(self, now_s: float, until_s: float) -> Forecast:
        if now_s - self._base_s > 2 * _KEPT_S:
            self._base_mps = self._run(now_s - _KEPT_S).speeds_mps[-1]
            self._base_s = now_s - _KEPT_S
        acts_at_s = now_s + self.delays.dead_time_s
        self._asked.forget_before(self._base_s - self.delays.dead_time_s)
        times_s, speeds_mps = travel = self._run(max(acts_at_s, until_s))
        self._acting_mps = travel.speed_at(acts_at_s)
        self._forecast = Forecast(times_s, [self.gear * speed for speed in speeds_mps])
        return self._forecast

    def predict(self, start: Start, now_s: float) -> DrivePrediction:
        dead_time_s, lag_s = self.delays
        ahead_m = lead_from(self._forecast, start, now_s + dead_time_s, lag_s, self.gear)
        return DrivePrediction(ahead_m, self._settling_mps())

    def _settling_mps(self) -> float:
        """A car that falls far behind its command must not leave that command to run away."""
        if self._wanted_mps is None:
            return self._acting_mps
        limits, lag_s = self.settings.controller, self.delays.lag_s
        highest_mps = self._acting_mps + lag_s * limits.max_acceleration_mps2 + _MAX_OFFSET_MPS
        lowest_mps = self._acting_mps - lag_s * limits.max_deceleration_mps2 - _MAX_OFFSET_MPS
        return min(max(self._wanted_mps, lowest_mps), highest_mps)

    def _run(self, until_s: float) -> Forecast:
        dead_time_s, lag_s = self.delays
        times_s, speeds_mps = [self._base_s], [self._base_mps]
        step_limit_s = self.settings.controller.period_s
        for step_s, asked_mps in self._asked.segments(
            self._base_s - dead_time_s, until_s - dead_time_s, step_limit_s
        ):
            speed_mps = speeds_mps[-1]
            if asked_mps is not None:
                settling_mps = max(asked_mps + self._offset_mps, 0.0) if asked_mps > 0 else 0.0
                speed_mps += (settling_mps - speed_mps) * lag_response(step_s, lag_s)
            times_s.append(times_s[-1] + step_s)
            speeds_mps.append(speed_mps)
        return Forecast(times_s, speeds_mps)

    def _learn(self, state: State, before: State | None) -> None:
        speed_mps = self.gear * state.mean.item(VX)
        asked_mps = self._asked.at(self._base_s - self.delays.dead_time_s)
        if before is not None and asked_mps:
            span_s = state.stamp_s - before.stamp_s
            error_mps = speed_mps - self._run(state.stamp_s).speeds_mps[-1]
            seen_mps2 = (speed_mps - self._base_mps) / span_s - self.gear * self._slope_mps2
            gap_mps2 = (asked_mps - speed_mps) / max(self.delays.lag_s, span_s)
            self.brakes.observe(span_s, seen_mps2, self.brakes.levels_off(span_s, gap_mps2))
            error_mps /= lag_response(span_s, self.delays.lag_s)
            offset_mps = self._offset_mps + error_mps * lag_response(span_s, _LEARNING_S)
            # A car that stands may be held by a gate or a driver, who will let go.
            most_mps = _MAX_OFFSET_MPS if speed_mps > STOPPED_MPS else _MAX_OFFSET_MPS / 2
            self._offset_mps = clip(offset_mps, most_mps)
        if abs(speed_mps - self._level_mps) > _same_mps(speed_mps) or speed_mps < STOPPED_MPS:
            self._level_mps, self._level_offset_mps = speed_mps, self._offset_mps
        self._base_s = state.stamp_s
        self._base_mps = speed_mps

    def _driving(
        self, now_s: float, accel_mps2: float, move: Move, speed_mps: float, authority: float
    ) -> DriveCommand:
        gain_mps = accel_mps2 * self.settings.controller.period_s
        self._wanted_mps = max(self._settling_mps() + gain_mps, 0.0)
        if self._wanted_mps < self._level_mps - _same_mps(self._level_mps):
            # Anti-windup: what was added to no effect, as at a top speed, would delay the braking.
            self._offset_mps = max(self._offset_mps, self._level_offset_mps)
        # The car's own loop turns the gap between the speeds into the acceleration asked for.
        gap_mps = self._wanted_mps - self._acting_mps
        self._wanted_mps2 = gap_mps / max(self.delays.lag_s, _LEAST_LAG_S)
        asked_mps = self._wanted_mps - authority * self._offset_mps
        if self._wanted_mps > 0:
            asked_mps = max(asked_mps, _LEAST_MPS)
        slip_mps = asked_mps - speed_mps
        return DriveCommand(self.gear, asked_mps, accel_mps2, slip_mps, slip_mps)

    def _halting(self, speed_mps: float) -> DriveCommand:
        """Many cars brake hard at a speed of exactly 0, which would cut their coasting short."""
        drive = super()._halting(speed_mps)
        in_time = self._halting_s < _COASTING_LAGS * self.delays.lag_s
        coasting = in_time and self._acting_mps > _COASTING_MPS + 2 * max(self._offset_mps, 0.0)
        return drive._replace(speed_mps=_LEAST_MPS, halting=False) if coasting else drive

    def _remember(self, now_s: float, drive: DriveCommand, obeyed: bool) -> None:
        if not obeyed:
            self._asked.clear()
            self._wanted_mps = None
            return
        self._asked.add(now_s, max(drive.speed_mps, 0.0))
        if self._halting_s > 0:
            self._wanted_mps = 0.0

    def _shift_gear(self) -> None:
        self._offset_mps = self._level_offset_mps = 0.0
        self._wanted_mps = None
        self._base_mps = -self._base_mps
        self._acting_mps = -self._acting_mps


def _same_mps(speed_mps: float) -> float:
    return _SAME_MPS + _SAME_SHARE * abs(speed_mps)
