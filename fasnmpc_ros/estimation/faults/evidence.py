"""What the last seconds say of each signal: how it fits the others, and whether it stands still."""

from collections import deque

from fasnmpc_ros.estimation.faults.blame import BANKED_MPS2, STUCK_GYRO_RADPS, Window
from fasnmpc_ros.estimation.faults.faults import FORWARD, GYRO, POSE, SIDEWAYS, SPEED, STEERING
from fasnmpc_ros.estimation.faults.misfits import SIGMAS, Misfits
from fasnmpc_ros.estimation.faults.spans import History, Stillness
from fasnmpc_ros.estimation.navigation.signals import pose_noise
from fasnmpc_ros.estimation.steering.yaw_model import YawModel
from fasnmpc_ros.settings.parameters import Settings

# Frames in a span, and from one look to the next. A gross fault shows in the short spans, and a
# slight one, or one at walking pace, in the long.
_SPANS = (1, 1), (3, 1), (10, 5), (30, 10)
_RECENT_FRAMES = 3
_STEERING_NOISE_RAD = 0.0015


class Evidence:
    def __init__(self, settings: Settings, yaw_model: YawModel) -> None:
        self._settings = settings
        self._yaw_model = yaw_model
        self.history = History(settings)
        self._misfits: dict[int, deque[Misfits]] = {
            length: deque(maxlen=2 * length // every + 1) for length, every in _SPANS
        }
        self.recent = self._misfits[_RECENT_FRAMES]  # overlapping spans of 0.3 s, oldest first
        self.still = {name: Stillness() for name in (POSE, GYRO, SIDEWAYS, SPEED, STEERING)}
        self.still[FORWARD] = Stillness(error_frames=5)  # as a change of speed is noisy
        sensors = settings.sensors
        # How far a signal's mean over a frame may wander while it counts as still.
        self.noise = {
            POSE: SIGMAS * sensors.position_std_m,
            GYRO: 2 * sensors.gyro_std_radps,
            FORWARD: min(2 * sensors.accel_std_mps2, 0.3),
            SIDEWAYS: min(2 * sensors.accel_std_mps2, 0.3),
            SPEED: 1.5 * sensors.speed_std_mps,
            STEERING: _STEERING_NOISE_RAD,
        }
        self._pose_noise = sensors.position_std_m, sensors.heading_std_rad

    @property
    def latest(self) -> Misfits:
        """Of the last frame alone."""
        return self._misfits[1][-1]

    def measure(self, now_s: float, without: frozenset[str]) -> list[Window]:
        """After each frame. Returns the windows that are due for a look, shortest first."""
        history, windows = self.history, []
        if history.pose:
            self._pose_noise = pose_noise(history.pose, self._settings.sensors)
        for length, every in _SPANS:
            if history.count <= length or history.count % every:
                continue
            span, past = history.span(length), self._misfits[length]
            past.append(Misfits(span, self._settings, self._yaw_model, self._pose_noise, without))
            if length == 1:
                self._watch_stillness(now_s, past[-1])
                if SPEED in without:  # the forward error rests on the speed
                    self.still[FORWARD].restart(now_s)
            if len(past) > length // every:
                older = past[-1 - length // every]
                windows.append(
                    Window(past[0].span, older, past[-1], self.still, self._yaw_model, without)
                )
        return windows

    def error(self, name: str) -> float:
        """A signal less what the others make of it, over the most recent span."""
        misfits = self.recent[-1]
        span = misfits.span
        if name == GYRO and misfits.witnessed:
            return span.gyro_excess
        if name == GYRO:
            return span.gyro - self._yaw_model.steady_yaw_rate(misfits.speed_mps, span.steering)
        if name == SPEED:
            return misfits.speed_error_mps
        if name == FORWARD:
            return span.accel_x - span.speed_change
        if name == SIDEWAYS:
            return misfits.sideways_error_mps2
        return misfits.steering_error_rad

    def is_uneasy(self) -> bool:
        """Whether a contradiction has begun, too briefly to blame anyone."""
        if not self.recent:
            return False
        latest, recent, still = self.latest, self.recent[-1], self.still
        start_s = recent.span.start_s
        if recent.witnessed and (
            max(abs(latest.travel), abs(latest.turn)) > 1
            or max(abs(recent.travel), abs(recent.turn)) > 0.7
        ):
            return True
        if still[GYRO].since_s <= start_s and abs(recent.gyro_outvoted_radps) > STUCK_GYRO_RADPS:
            return True
        # At the limit of grip, both signals level off for honest reasons.
        if recent.skids or (recent.understeers and abs(recent.steer) > 0.5):
            return False
        steering_rad = still[STEERING].new_error(recent.steering_error_rad, start_s)
        sideways_mps2 = still[SIDEWAYS].new_error(recent.sideways_error_mps2, start_s)
        return steering_rad > recent.steering_allowed_rad / 2 or sideways_mps2 > BANKED_MPS2 / 2

    def _watch_stillness(self, now_s: float, misfits: Misfits) -> None:
        span, still, noise = misfits.span, self.still, self.noise
        still[GYRO].add(now_s, span.gyro + span.calibration.gyro_bias_radps, noise[GYRO])
        before = self.recent[-1] if self.recent else misfits
        still[FORWARD].add(now_s, span.accel_x, noise[FORWARD], span.accel_x - span.speed_change)
        still[SIDEWAYS].add(now_s, span.accel_y, noise[SIDEWAYS], before.sideways_error_mps2)
        still[SPEED].add(now_s, span.speed * span.calibration.speed_scale, noise[SPEED])
        still[STEERING].add(now_s, span.steering, noise[STEERING], before.steering_error_rad)
        if pose := self.history.pose:
            noise[POSE] = SIGMAS * self._pose_noise[0] + 0.02
            still[POSE].add(now_s, complex(pose.x_m, pose.y_m), noise[POSE])
