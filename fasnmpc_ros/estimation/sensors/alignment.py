"""Lines up signals that have different delays, and carries the estimate forward to the present."""

import cmath
import heapq
import itertools
import math
from collections import deque

from fasnmpc_ros.estimation.sensors.inputs import Inputs
from fasnmpc_ros.estimation.sensors.noise import sliding_trust
from fasnmpc_ros.estimation.sensors.quality import TIME_JUMP_S
from fasnmpc_ros.model.signals import (
    STEERING,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Array,
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
    X,
    Y,
)
from fasnmpc_ros.settings.parameters import Settings

_OTHER_CLOCK_S = 2.0
_MOST_HELD = 10_000
_ROUNDING_S = 1e-6

Imu = tuple[float, float, float]  # specific force forward and left, and yaw rate


class Alignment:
    """Restamps each sample to the time it describes, and holds it until the slowest is in too."""

    def __init__(self, settings: Settings) -> None:
        sensors = settings.sensors
        self._delays_s: dict[type, float] = {
            ImuSample: sensors.imu_delay_s,
            SteeringSample: sensors.steering_delay_s,
            WheelSample: sensors.speed_delay_s,
            SpeedSample: sensors.speed_delay_s,
            PoseSample: 0.0,
        }
        has_imu = sensors.imu_source == "imu"
        # Without an IMU the pose paces the estimator, and the others wait for it if it is late.
        self.needed = any(self._delays_s.values()) or not has_imu
        self.present_s = -math.inf  # the IMU's newest stamp, as it was sent
        self._lag_s = max(self._delays_s.values()) if has_imu else 0.0
        self._pacer = ImuSample if has_imu else PoseSample
        self._paced_s = -math.inf  # the newest stamp of those, as it was sent
        self._sliding_trust = sliding_trust(sensors.accel_std_mps2**2)
        self._held: list[tuple[float, bool, int, Sample]] = []
        self._order = itertools.count()
        # What is held has not been through the estimator's own checks and conversions yet.
        self._newest = Inputs(settings)
        self._imu: deque[tuple[float, Imu]] = deque(maxlen=_MOST_HELD)
        self._steering: deque[tuple[float, float]] = deque(maxlen=_MOST_HELD)

    def release(self, sample: Sample) -> list[Sample]:
        """Take one sample, and give those whose time has come, oldest first."""
        paces = isinstance(sample, self._pacer)
        sent_s = sample.stamp_s
        sample = sample._replace(stamp_s=sent_s - self._delays_s[type(sample)])
        if self._newest.admit(sample):
            if paces:
                self._pace(sent_s)
            if isinstance(sample, ImuSample):
                self._keep_imu(sent_s, sample.stamp_s)
            elif isinstance(sample, SteeringSample):
                self._steering.append((sample.stamp_s, self._newest.steering.value))
        due_s = self._paced_s - self._lag_s + _ROUNDING_S
        if not abs(sample.stamp_s - due_s) < _OTHER_CLOCK_S or len(self._held) >= _MOST_HELD:
            return [sample]
        # What paces the estimator goes last among samples of one time.
        key_s = sample.stamp_s + paces * _ROUNDING_S / 2
        heapq.heappush(self._held, (key_s, paces, next(self._order), sample))
        due = []
        while self._held and self._held[0][0] <= due_s:
            due.append(heapq.heappop(self._held)[-1])
        return due

    def carry(
        self, mean: Array, stamp_s: float, imu: Imu, bias: Imu, trusted: bool, steered: bool
    ) -> None:
        """Move a state from `stamp_s` to `present_s`, in place.

        `imu` is the reading at `stamp_s`. Unless the newer ones are `trusted`, it is held. So is
        the steering angle, unless it is `steered` by its sensor.
        """
        span_s = self.present_s - stamp_s
        if not _ROUNDING_S < span_s < _OTHER_CLOCK_S:
            return
        newest, usual = self._imu_since(stamp_s, imu) if trusted else (imu, imu)
        ax, ay, yaw_rate = (value - offset for value, offset in zip(usual, bias, strict=True))
        before = complex(mean[VX], mean[VY])
        after = before + span_s * (complex(ax, ay) - 1j * yaw_rate * before)
        heading = cmath.exp(1j * (mean[YAW] + yaw_rate * span_s / 2))
        moved = span_s * (before + after) / 2 * heading
        mean[X] += moved.real
        mean[Y] += moved.imag
        mean[YAW] += yaw_rate * span_s
        mean[VX] = after.real
        mean[VY] += self._sliding_trust * (after - before).imag
        mean[YAW_RATE] += newest[2] - imu[2]
        if steered:
            mean[STEERING] += self._steering_change_rad(stamp_s)

    def _pace(self, sent_s: float) -> None:
        if sent_s < self._paced_s - TIME_JUMP_S / 2:
            self._held.clear()
            self._imu.clear()
            self._steering.clear()
        self._paced_s = sent_s

    def _keep_imu(self, sent_s: float, true_s: float) -> None:
        self.present_s = sent_s
        ax, ay, _, yaw_rate = self._newest.imu
        self._imu.append((true_s, (ax, ay, yaw_rate)))

    def _imu_since(self, stamp_s: float, imu: Imu) -> tuple[Imu, Imu]:
        """The newest reading, and the mean up to the present, with the newest held to its end."""
        while self._imu and self._imu[0][0] <= stamp_s:
            self._imu.popleft()
        ax = ay = yaw_rate = 0.0
        from_s = stamp_s
        for to_s, reading in self._imu:
            if to_s > self.present_s + _ROUNDING_S:
                break
            imu = reading
            ax += imu[0] * (to_s - from_s)
            ay += imu[1] * (to_s - from_s)
            yaw_rate += imu[2] * (to_s - from_s)
            from_s = to_s
        rest_s = self.present_s - from_s
        span_s = self.present_s - stamp_s
        return imu, (
            (ax + imu[0] * rest_s) / span_s,
            (ay + imu[1] * rest_s) / span_s,
            (yaw_rate + imu[2] * rest_s) / span_s,
        )

    def _steering_change_rad(self, stamp_s: float) -> float:
        history = self._steering
        while len(history) > 1 and history[1][0] <= stamp_s + _ROUNDING_S:
            history.popleft()
        for time_s, angle_rad in reversed(history):
            if time_s <= self.present_s + _ROUNDING_S:
                return angle_rad - history[0][1]
        return 0.0
