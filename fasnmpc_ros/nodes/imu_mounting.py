"""Finds in TF how the IMU is turned and where it sits, unless parameters say so."""

import math
from collections.abc import Collection

from fasnmpc_ros.messages.frames import frame_name, roll_pitch_yaw_deg
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.settings.parameters import Settings

_TURN, _SIGNS, _PLACE = "sensors.imu_rpy_deg", "sensors.imu_signs", "sensors.imu_position_m"
_LOOK_EVERY_S = 0.1
_MOST_LEVER_M = 10.0


class ImuMounting:
    """A mounting does not change, so the first that is found stays."""

    def __init__(self, settings: Settings, given: Collection[str], transforms: Transforms) -> None:
        self._settings = settings
        self._transforms = transforms
        self._wanted = {_TURN, _PLACE} - set(given)
        if _SIGNS in given and min(settings.sensors.imu_signs) < 0:
            self._wanted.discard(_TURN)  # the signs already make up for the mounting
        self._looked_s = -math.inf
        self.values: dict[str, tuple[float, ...]] = {}
        self.note = ""

    @property
    def pending(self) -> bool:
        """Whether it may be about to come. Until then, the readings could be upside down."""
        return _TURN in self._wanted and self._transforms.expected

    def look(self, message_frame: str, stamp_s: float) -> bool:
        """True if `values` has grown."""
        if not self._wanted or abs(stamp_s - self._looked_s) < _LOOK_EVERY_S:
            return False
        self._looked_s = stamp_s
        ros, known = self._settings.ros, len(self.values)
        self.note = ""
        for name, frame in ((_TURN, message_frame), (_PLACE, ros.imu_frame or message_frame)):
            if name in self._wanted:
                self._find(name, frame_name(frame))
        return len(self.values) > known

    def _find(self, name: str, frame: str) -> None:
        base = frame_name(self._settings.ros.base_frame)
        if frame in ("", base):
            self._wanted.discard(name)  # such a frame tells nothing of where the sensor is
            return
        matrix, problem, _ = self._transforms.lookup(base, frame)
        if matrix is None:
            self.note = f"{problem}, so {name} is left as it is" * self._transforms.settled
            return
        ahead_m = float(matrix[0, 3]) - self._settings.vehicle.base_link_to_cog_m
        place_m = ahead_m, float(matrix[1, 3])
        if math.hypot(*place_m) > _MOST_LEVER_M:
            self.note = f"the IMU's frame {frame!r} lies off the car, so {name} is left as it is"
            return
        self.values[name] = roll_pitch_yaw_deg(matrix) if name == _TURN else place_m
        self._wanted.discard(name)
