"""Stands in for tf2's buffer where that is not installed. It keeps only the newest transforms."""

import math
from typing import Any

import numpy as np

from fasnmpc_ros.messages.frames import frame_name, matrix_of
from fasnmpc_ros.messages.stamps import seconds
from fasnmpc_ros.model.signals import Array


class FrameTree:
    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Any, float]] = {}  # by child: parent, transform, stamp

    def add(self, stamped: Any, static: bool) -> None:
        stamp_s = math.inf if static else seconds(stamped.header.stamp) or math.inf
        parent = frame_name(stamped.header.frame_id)
        self._links[frame_name(stamped.child_frame_id)] = parent, stamped.transform, stamp_s

    def lookup(self, target: str, source: str) -> tuple[Array, float] | None:
        """From `source` into `target`, and the oldest stamp on the way: infinite if static."""
        from_target = self._ancestors(target)
        for frame, (up, stamp_s) in self._ancestors(source).items():
            if frame in from_target:
                down, other_s = from_target[frame]
                matrix = np.linalg.solve(down, up)
                return matrix, min(stamp_s, other_s)
        return None

    def _ancestors(self, frame: str) -> dict[str, tuple[Array, float]]:
        """Nearest first, each with the transform from `frame` into it."""
        matrix: Array = np.eye(4)
        oldest_s = math.inf
        found = {frame: (matrix, oldest_s)}
        while frame in self._links and self._links[frame][0] not in found:
            frame, transform, stamp_s = self._links[frame]
            matrix = matrix_of(transform) @ matrix
            if not np.isfinite(matrix).all():
                break
            oldest_s = min(oldest_s, stamp_s)
            found[frame] = matrix, oldest_s
        return found
