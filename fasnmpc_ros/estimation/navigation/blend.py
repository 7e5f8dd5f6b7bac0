"""Joins the lateral speed by the pose, which is noisy, with the tire model's, which may be off."""

import math

from fasnmpc_ros.model.actuators import clip

_LASTING_S = 2.0  # fitted: slower differences are the model's error rather than the pose's noise
_JUDGED_OVER_S = 5.0  # statistical: long enough for a variance
_MOST_SIGMAS = 3.0  # statistical
_LASTING_SHARE = 0.075  # statistical: of a variance that lasts 0.3 s, what that averaging leaves


class _NoiseShare:
    """A Wiener filter: it finds the part of a signal that a known noise can account for."""

    def __init__(self) -> None:
        self._variance = 0.0

    def noise(self, step_s: float, value: float, noise_variance: float) -> float:
        self._variance += (value**2 - self._variance) * step_s / _JUDGED_OVER_S
        share = noise_variance / max(self._variance, noise_variance, 1e-12)
        return clip(share * value, _MOST_SIGMAS * math.sqrt(noise_variance))


class Blend:
    """Only as much of their difference is left out as the navigation's noise can account for."""

    def __init__(self) -> None:
        self.correction_mps = 0.0  # to add to the model's
        self._lasting_mps = 0.0
        self._quick, self._lasting = _NoiseShare(), _NoiseShare()

    def add(self, step_s: float, apart_mps: float, noise_variance: float) -> None:
        """`apart_mps` is the lateral speed by the pose, less that by the model."""
        self._lasting_mps += (apart_mps - self._lasting_mps) * step_s / _LASTING_S
        noise_mps = self._quick.noise(step_s, apart_mps - self._lasting_mps, noise_variance)
        noise_mps += self._lasting.noise(step_s, self._lasting_mps, _LASTING_SHARE * noise_variance)
        self.correction_mps = apart_mps - noise_mps
