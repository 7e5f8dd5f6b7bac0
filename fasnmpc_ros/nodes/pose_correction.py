"""The transform from odometry to a localiser's frame, with each pose weighed by its covariance."""

import math

import numpy as np

from fasnmpc_ros.estimation.sensors.noise import Scatter
from fasnmpc_ros.messages.frames import Planar
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.sensors import SensorsSettings

# Physical, per root metre: good wheel odometry drifts by 0.2 m and 1 degree in 100 m.
_DRIFT = np.array((0.02, 0.02, 0.002))
_OUTLIER_MISFIT = 25.0  # statistical: once in 60,000 poses
_UNKNOWN_HEADING_RAD = 10.0
_LEAST_STD = 1e-4
_SMOOTH_WITHIN_S = 10.0


class PoseCorrection:
    """A Kalman filter on where the car is, which the odometry moves and the poses correct.

    Where both name one frame, they measure the same thing, and each counts as it states. In two
    frames the odometry only bridges the poses, and a smooth localiser is followed closely, because
    its stated error is not one that averaging would remove.
    """

    def __init__(self, sensors: SensorsSettings) -> None:
        self._defaults = sensors.position_std_m, sensors.heading_std_rad
        self.transform: Planar | None = None
        self._anchor = Planar()  # the transform that was last taken over
        self._covariance = np.zeros((3, 3))
        self._driven = Planar()  # by the odometry, at the last pose
        self._outlier: Planar | None = None  # the transform that the last pose asked for
        self._scatters = [Scatter(_LEAST_STD, _SMOOTH_WITHIN_S) for _ in range(2)]
        self._innovation = np.zeros(3)  # what the last update has left of it
        self._wander = np.zeros(3)  # the poses less the odometry, summed

    def add(
        self,
        stamp_s: float,
        pose: Planar,
        pose_stds: tuple[float, float],
        driven: Planar,
        odometry_stds: tuple[float, float] | None,
    ) -> None:
        """`driven` is the odometry at that time. It has deviations only if it is in that frame."""
        asked = pose.pose(driven.inverse())
        moved = driven.shift - self._driven.shift
        self._driven = driven
        noise = _variances(pose_stds[0], pose_stds[1] or _UNKNOWN_HEADING_RAD)
        # A pose that states no error at all is taken as exact.
        if not pose_stds[0] or (self.transform is None and odometry_stds is None):
            self._take_over(asked, noise * bool(pose_stds[0]))
            return
        most = np.full(3, math.inf)
        if odometry_stds is not None:
            most = _variances(*(a or b for a, b in zip(odometry_stds, self._defaults, strict=True)))
        if self.transform is None:
            self._take_over(Planar(), most)
        assert self.transform is not None
        self._predict(self.transform.point(moved) - self.transform.shift, most)
        innovation = _difference(pose, self.transform.pose(driven))
        if _misfit(innovation, self._covariance + np.diag(noise)) > _OUTLIER_MISFIT:
            self._judge_outlier(asked, noise, stands=abs(moved) < pose_stds[0])
            return
        self._outlier = None
        if odometry_stds is None:
            noise = np.minimum(noise, self._white_variances(stamp_s, innovation, np.sqrt(noise)))
        gain = self._covariance @ np.linalg.inv(self._covariance + np.diag(noise))
        self._covariance -= gain @ self._covariance
        x_m, y_m, turn_rad = change = gain @ innovation
        self._innovation = innovation - change
        car = self.transform.pose(driven)
        car = Planar(car.shift + complex(x_m, y_m), car.yaw_rad + float(turn_rad))
        self.transform = car.pose(driven.inverse())

    def _predict(self, moved: complex, most: Array) -> None:
        change = np.array(((1, 0, -moved.imag), (0, 1, moved.real), (0, 0, 1)))
        # The floor lets a car at rest follow a localiser that converges.
        drift = _DRIFT**2 * max(abs(moved), 0.1)
        covariance = change @ self._covariance @ change.T + np.diag(drift)
        shrink = np.sqrt(np.minimum(most / covariance.diagonal(), 1.0))
        self._covariance = covariance * np.outer(shrink, shrink)
        # An odometry whose error is bounded keeps no correction for good.
        assert self.transform is not None
        car = self._anchor.pose(self._driven).toward(
            self.transform.pose(self._driven), shrink.min()
        )
        self.transform = car.pose(self._driven.inverse())

    def _white_variances(self, stamp_s: float, innovation: Array, stated: Array) -> Array:
        self._wander = self._wander + innovation - self._innovation
        x_m, y_m, turn_rad = self._wander.tolist()
        position, heading = self._scatters
        position.add(stamp_s, complex(x_m, y_m) / math.sqrt(2), stated[0])
        heading.add(stamp_s, turn_rad, stated[2])
        # A heading that is not stated may be a constant, however smooth.
        known = stated[2] < _UNKNOWN_HEADING_RAD
        return _variances(position.std(stated[0]), heading.std(stated[2]) if known else stated[2])

    def _judge_outlier(self, asked: Planar, noise: Array, stands: bool) -> None:
        """The next pose must bear it out. But a pose that is set by hand, at rest, comes once."""
        before, self._outlier = self._outlier, asked
        if before is not None:
            apart = _difference(asked.pose(self._driven), before.pose(self._driven))
            stands |= _misfit(apart, self._covariance + 2 * np.diag(noise)) < _OUTLIER_MISFIT
        if stands:
            assert self.transform is not None
            if noise[2] >= _UNKNOWN_HEADING_RAD**2:
                yaw_rad = self.transform.pose(self._driven).yaw_rad
                asked = Planar(asked.point(self._driven.shift), yaw_rad).pose(
                    self._driven.inverse()
                )
                noise = np.append(noise[:2], self._covariance[2, 2])
            self._take_over(asked, noise)

    def _take_over(self, transform: Planar, variances: Array) -> None:
        self.transform = self._anchor = transform
        self._covariance = np.diag(variances)
        self._innovation = np.zeros(3)
        self._outlier = None


def _variances(position_m: float, heading_rad: float) -> Array:
    return np.maximum((position_m, position_m, heading_rad), _LEAST_STD) ** 2


def _difference(a: Planar, b: Planar) -> Array:
    apart = a.shift - b.shift
    return np.array((apart.real, apart.imag, math.remainder(a.yaw_rad - b.yaw_rad, math.tau)))


def _misfit(error: Array, covariance: Array) -> float:
    return float(error @ np.linalg.solve(covariance, error))
