"""Play between the steering's sensor and the wheels, as the yaw rate shows it.

While the sensor crosses the play, the wheels stay where they are. A controller that does not know
this weaves on every straight, and a tire filter takes it for a long steering ratio.
"""

from collections import deque

import numpy as np

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

_WIDTHS_RAD = 1e-3 * np.array((0, 1.5, 2, 2.7, 3.5, 4.3, 5.2, 6.3, 7.5, 9, 11, 14, 18, 30))
_SMOOTHING_S = 0.015  # or the sensor's noise would use up the play
_FRAME_S, _WINDOW_FRAMES, _JUDGED_EVERY = 0.05, 70, 14
# A free mix of these lags stands for the car's linear response, and for any delay of the sensors.
_LAG_SHARES = -np.expm1(-_FRAME_S / np.array((0.01, 0.08, 0.2, 0.5)))[:, None]
# In harder turns the tires flatten the response too.
_GENTLE_MPS2, _GENTLE_SHARE_OF_GRIP = 2.0, 0.5
# Of the yaw rate's variance: the most that the best width may leave, and what any model does.
_UNEXPLAINED_SHARE, _MODEL_ERROR_SHARE = 0.25, 0.01
# A true play fits far better than a wider one. The widest is only there to check that.
_LEAST_SWINGS, _BOUNDED_SHARE = 2, 0.4
# The evidence is the logarithm of the ratio of squared errors, summed over the windows.
_FORGETTING, _SWITCH_EVIDENCE, _REFINING_EVIDENCE = 0.93, 1.0, 0.4


class Backlash:
    """`width_rad` is from end to end. It starts at 0, and changes only on clear evidence."""

    def __init__(self, least_mps: float) -> None:
        self.width_rad = 0.0
        self.shift_rad = 0.0  # from the measured angle to that of the wheels
        self._least_mps = least_mps
        self._smooth_rad = 0.0
        self._wheels_rad = np.zeros(len(_WIDTHS_RAD))
        self._lagged = np.zeros((len(_LAG_SHARES), len(_WIDTHS_RAD)))
        self._frames: deque[tuple[Array, float]] = deque(maxlen=_WINDOW_FRAMES)
        self._frames_to_go = _WINDOW_FRAMES
        self._against = np.zeros(len(_WIDTHS_RAD))
        self._span_s = self._steered_rad_s = self._turned_rad = 0.0

    @property
    def free_rad(self) -> tuple[float, float]:
        """How far the measured angle can fall, and rise, before the wheels follow."""
        return self.shift_rad - self.width_rad / 2, self.shift_rad + self.width_rad / 2

    def add(self, motion: Motion, sound: bool, peak_friction: float) -> None:
        """`motion` has the measured angle. Nothing is learned from signals that are not `sound`."""
        step_s = motion.step_s
        moved_rad = (motion.steering_rad - self._smooth_rad) * step_s / (step_s + _SMOOTHING_S)
        self._smooth_rad += moved_rad
        self.shift_rad = clip(self.shift_rad - moved_rad, self.width_rad / 2)

        self._span_s += step_s
        self._steered_rad_s += step_s * motion.steering_rad
        self._turned_rad += step_s * motion.yaw_rate_radps
        if self._span_s > _FRAME_S - step_s / 2:
            most_mps2 = max(_GENTLE_MPS2, _GENTLE_SHARE_OF_GRIP * GRAVITY_MPS2 * peak_friction)
            self._close_frame(motion.speed_mps, most_mps2 if sound else 0.0)

    def _close_frame(self, speed_mps: float, most_mps2: float) -> None:
        angle_rad = self._steered_rad_s / self._span_s
        yaw_rate_radps = self._turned_rad / self._span_s
        self._span_s = self._steered_rad_s = self._turned_rad = 0.0
        pushed_rad = np.maximum(self._wheels_rad, angle_rad - _WIDTHS_RAD / 2)
        self._wheels_rad = np.minimum(pushed_rad, angle_rad + _WIDTHS_RAD / 2)
        self._lagged = self._lagged + _LAG_SHARES * (speed_mps * self._wheels_rad - self._lagged)
        self._frames.append((self._lagged, yaw_rate_radps))
        gentle = speed_mps > self._least_mps and abs(speed_mps * yaw_rate_radps) < most_mps2
        self._frames_to_go = self._frames_to_go - 1 if gentle else _WINDOW_FRAMES
        if self._frames_to_go == 0:
            self._frames_to_go = _JUDGED_EVERY
            self._judge()

    def _judge(self) -> None:
        """Play leaves flat tops in the yaw rate, which no linear response can make."""
        inputs, turning = (np.array(column) for column in zip(*self._frames, strict=True))
        inputs = (inputs - inputs.mean(axis=0)).T  # by width, lag and frame
        turning -= turning.mean()
        total = turning @ turning
        sides = np.sign(turning[np.abs(turning) > turning.std() / 2])
        if np.count_nonzero(np.diff(sides)) < _LEAST_SWINGS:
            return  # in a single movement, play looks like a delay
        gram = inputs @ inputs.transpose(0, 2, 1) + 1e-9 * np.eye(len(_LAG_SHARES))
        moments = (inputs @ turning)[:, :, None]
        errors = total - (moments * np.linalg.solve(gram, moments)).sum(axis=(1, 2))
        if not errors.min() < min(_UNEXPLAINED_SHARE * total, _BOUNDED_SHARE * errors[-1]):
            return
        evidence = np.log(np.abs(errors) + _MODEL_ERROR_SHARE * total)
        self._against = _FORGETTING * self._against + evidence
        self._against -= self._against.min()
        # The narrowest that fits: making up for too much does more harm than for too little.
        width_rad = _WIDTHS_RAD.item(np.argmax(self._against < _REFINING_EVIDENCE / 2))
        needed = _REFINING_EVIDENCE if width_rad and self.width_rad else _SWITCH_EVIDENCE
        if self._against[_WIDTHS_RAD.searchsorted(self.width_rad)] > needed:
            self.width_rad = width_rad
