"""Joins the lateral speed by the pose, which is noisy, with the tire model's, which may be off."""

import math

from fasnmpc_ros.model.actuators import clip

_LASTING_S, _JUDGED_OVER_S = 2.0, 5.0
_MOST_SIGMAS = 3.0


class Blend:
    """Only as much of their quick difference is left out as the pose's noise can account for."""

    def __init__(self) -> None:
        self.correction_mps = 0.0  # to add to the model's
        self._lasting_mps = 0.0
        self._quick_variance = 0.0

    def add(self, step_s: float, apart_mps: float, noise_variance: float) -> None:
        """`apart_mps` is the lateral speed by the pose, less that by the model."""
        self._lasting_mps += (apart_mps - self._lasting_mps) * step_s / _LASTING_S
        quick_mps = apart_mps - self._lasting_mps
        self._quick_variance += (quick_mps**2 - self._quick_variance) * step_s / _JUDGED_OVER_S
        noise_share = noise_variance / max(self._quick_variance, noise_variance, 1e-12)
        noise_mps = clip(noise_share * quick_mps, _MOST_SIGMAS * math.sqrt(noise_variance))
        self.correction_mps = apart_mps - noise_mps
