"""Takes grip hints, and carries them into the frame in which the controller works."""

from collections import deque
from typing import Any

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.model.hint import GripHint
from fasnmpc_ros.nodes.base import SettingsNode
from fasnmpc_ros.nodes.reference_frame import ReferenceFrame

_MOST_WAITING = 1000  # as many as the controller keeps
_MOST_PER_CYCLE = 20  # each takes about 50 microseconds
_MOST_AHEAD_S = 1.0  # a later stamp would outrank every hint until then


class HintInput:
    """Hints wait for the first trajectory, because that decides the frame."""

    def __init__(self, node: SettingsNode, controller: Controller, frame: ReferenceFrame) -> None:
        self._node = node
        self._controller = controller
        self._frame = frame
        self._waiting: deque[tuple[GripHint, str]] = deque(maxlen=_MOST_WAITING)

    def take(self, message: Any) -> None:
        """Raises an InputError that names what is wrong."""
        now_s = self._node.now_s()
        hint = own.grip_hint_from(self._node.timebase.received(message), now_s)
        hint.check()
        age_s = now_s - hint.stamp_s
        if age_s < -_MOST_AHEAD_S:
            raise InputError(f"its stamp lies {-age_s:.1f} s in the future")
        if age_s > hint.lasts_s:
            raise InputError(f"its stamp is {age_s:.1f} s old, which is more than its lasts_s")
        full = len(self._waiting) == _MOST_WAITING
        self._waiting.append((hint, frame_name(message.header.frame_id)))
        if full:
            raise InputError(f"over {_MOST_WAITING} are waiting, so the oldest was dropped")

    def hand_over(self) -> None:
        """Raises an InputError for a hint that cannot be placed, which is then dropped."""
        for _ in range(min(len(self._waiting), _MOST_PER_CYCLE)):
            hint, frame = self._waiting.popleft()
            transform = self._frame.transform_from(frame, hint.stamp_s)
            if transform is None:
                self._waiting.append((hint, frame))
                continue
            centre = transform.point(complex(hint.x_m, hint.y_m))
            self._controller.add_grip_hint(hint._replace(x_m=centre.real, y_m=centre.imag))
