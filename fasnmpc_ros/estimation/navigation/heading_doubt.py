"""A jump of the pose's heading: either the whole map has turned, or the heading is now wrong."""

import cmath
import math
from typing import NamedTuple

from fasnmpc_ros.estimation.navigation.pose_gate import SIGMAS, Sighting

_MEMORY_S = 1.0


class HeadingDoubt(NamedTuple):
    """The old heading is kept, and the positions that follow show which one the car drives on."""

    error_rad: float  # the pose's heading less the estimate's
    jump_rad: float  # that error at first
    stamp_s: float
    since: complex | None  # where the jump was, until the positions have decided

    def followed(self, seen: Sighting, yaw_std_rad: float) -> "HeadingDoubt":
        change_rad = math.remainder(seen.twist_rad - self.error_rad, math.tau)
        share = min(max(seen.stamp_s - self.stamp_s, 0.0) / _MEMORY_S, 1.0)
        if abs(change_rad) > SIGMAS * yaw_std_rad:
            share = 1.0
        error_rad = math.remainder(self.error_rad + share * change_rad, math.tau)
        return self._replace(error_rad=error_rad, stamp_s=seen.stamp_s)

    def map_has_turned(self, seen: Sighting, position_std_m: float) -> bool | None:
        """None until the two ways lie farther apart than the noise."""
        assert self.since is not None
        turned = self.since + (seen.expected - self.since) * cmath.rect(1.0, self.error_rad)
        if abs(turned - seen.expected) < 1.5 * SIGMAS * position_std_m:
            return None
        return abs(seen.position - turned) < abs(seen.position - seen.expected)
