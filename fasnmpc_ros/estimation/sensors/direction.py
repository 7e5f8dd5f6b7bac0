"""Which way the car moves, for a speed sensor that may lack its sign."""

import cmath
import math

from fasnmpc_ros.model.signals import PoseSample

_SIGNED_BELOW_MPS = -0.25  # physical: beyond any offset of an unsigned sensor
_BACKWARD_MPS = -0.02  # statistical: about the noise of the estimate at rest
_FASTEST_BACKWARD_MPS = 5.0  # physical
_TRAVEL_MEMORY_S = 0.5  # physical: shorter than any change of gear
_SIGMAS = 3.0


class Direction:
    """The estimate's own sign would confirm itself, so the poses must bear a reversal out."""

    def __init__(self) -> None:
        self._is_signed = False
        self._pose: PoseSample | None = None
        self._travel_m = 0.0  # lately, along the heading

    def add_pose(self, pose: PoseSample) -> None:
        before, self._pose = self._pose, pose
        if before is not None and pose.stamp_s > before.stamp_s:
            moved = complex(pose.x_m - before.x_m, pose.y_m - before.y_m)
            self._travel_m *= math.exp((before.stamp_s - pose.stamp_s) / _TRAVEL_MEMORY_S)
            self._travel_m += (moved * cmath.exp(-1j * pose.yaw_rad)).real

    def sign(self, measured_mps: float, estimated_mps: float, felt: bool) -> float:
        """`felt` says that an accelerometer has a part in the estimate."""
        self._is_signed |= measured_mps < _SIGNED_BELOW_MPS
        if self._is_signed or measured_mps < 0:
            return 1.0
        if self._pose is not None:
            noise_m = _SIGMAS * self._pose.position_std_m
            if self._travel_m > noise_m or (not felt and self._travel_m > -noise_m / 2):
                return 1.0
        # Without a pose a wrong guess is never found out, so it must end by itself.
        credible = self._pose is not None or measured_mps < _FASTEST_BACKWARD_MPS
        backward = estimated_mps < min(_BACKWARD_MPS, -measured_mps / 4)
        return -1.0 if credible and backward else 1.0
