"""Lets the controller work in the frame of its reference.

The state is carried into that frame, and not the reference out of it. So a path that was sent once
stays where it belongs while the odometry drifts, and is never conditioned twice. Only a reference
in a frame that moves with the car is transformed itself.
"""

import math
from typing import NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.frames import Easing, Planar, Trail, frame_name
from fasnmpc_ros.model.signals import YAW, State, X, Y
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.settings.parameters import Settings


class NoTransform(InputError):
    pass


class Placement(NamedTuple):
    frame: str  # to work in; empty for that of the pose, whichever it is
    anchor: Planar | None = None  # from the reference's own frame into that one


class ReferenceFrame:
    def __init__(self, transforms: Transforms, settings: Settings) -> None:
        self._transforms = transforms
        self._vehicle = settings.vehicle
        self._base_frame = frame_name(settings.ros.base_frame)
        self._reference_frame = ""
        self._linked = "", ""
        self._easing = Easing(self._vehicle.wheelbase_m)
        self._last: Planar | None = None
        self._trail = Trail()
        self.pose_frame = ""
        self.faults: list[str] = []
        self.car: Planar | None = None  # base_link, by the last state that was carried

    @property
    def name(self) -> str:
        return self._reference_frame or self.pose_frame

    def placement(self, frame: str, stamp_s: float) -> Placement | None:
        """None while its transform may be about to come. After that, an InputError."""
        if not frame or not self.pose_frame or frame == self.pose_frame:
            return Placement(frame)
        if anchor := self._on_the_car(frame, stamp_s):
            return Placement(self.name, anchor)
        problem = self._transforms.lookup(frame, self.pose_frame).problem
        if problem and self._transforms.settled:
            raise NoTransform(
                f"it is in frame {frame!r}, but the pose is in {self.pose_frame!r}, and {problem}"
            )
        return None if problem else Placement(frame)

    def transform_from(self, frame: str, stamp_s: float) -> Planar | None:
        """Into the frame in use, for what is placed once. None and errors are as above."""
        if frame in ("", self.name):
            return Planar()
        if anchor := self._on_the_car(frame, stamp_s):
            return anchor
        matrix, problem, _ = self._transforms.lookup(self.name, frame)
        if problem and self._transforms.settled:
            raise NoTransform(f"it is in frame {frame!r}, and {problem}")
        return None if problem or matrix is None else Planar.from_matrix(matrix)

    def height_m(self) -> float:
        """Of base_link by TF, or 0."""
        matrix = self._transforms.lookup(self.name, self._base_frame).matrix
        return 0.0 if matrix is None else float(matrix[2, 3])

    def differs(self, frame: str) -> bool:
        return (frame or self.pose_frame) != self.name

    def adopt(self, frame: str) -> None:
        self._reference_frame = frame

    def carried(self, state: State) -> State | None:
        """None if there is no way into the frame. A transform that is stale is still used."""
        if (self.name, self.pose_frame) != self._linked:
            self._linked = self.name, self.pose_frame
            self._easing = Easing(self._vehicle.wheelbase_m)
            self._last = None
            self._trail = Trail()
        self.faults = []
        if self.pose_frame and self.name != self.pose_frame:
            self._follow_transform(state)
            if self._last is None:
                return None
            state = self._last.state(state)
        centre = Planar(complex(state.mean[X], state.mean[Y]), state.mean.item(YAW))
        base = centre.pose(Planar(-self._vehicle.base_link_to_cog_m))
        self._trail.add(state.stamp_s, base)
        if state.input_age_s < math.inf:
            self.car = base
        return state

    def _follow_transform(self, state: State) -> None:
        matrix, problem, _ = self._transforms.lookup(self.name, self.pose_frame)
        if problem:
            self.faults = [problem]
        if matrix is not None:
            car = complex(state.mean[X], state.mean[Y])
            self._last = self._easing.follow(Planar.from_matrix(matrix), car, state.stamp_s)

    def _on_the_car(self, frame: str, stamp_s: float) -> Planar | None:
        """Where that frame was at the stamp. None unless it is fixed to the car."""
        mounting = Planar()
        if frame != self._base_frame:
            matrix, _, static = self._transforms.mounting(self._base_frame, frame)
            if matrix is None or not static:
                return None
            mounting = Planar.from_matrix(matrix)
        base = self._trail.at(stamp_s)
        if base is None:
            raise NoTransform(
                f"it is in the car's frame {frame!r}, and no pose is known for its stamp"
            )
        return base.pose(mounting)
