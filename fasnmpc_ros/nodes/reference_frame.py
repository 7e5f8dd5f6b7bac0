"""Lets the controller work in the frame of its reference.

The state is carried into that frame, and not the reference out of it. So a path that was sent once
stays where it belongs while the odometry drifts, and is never conditioned twice. Only a reference
in a frame that moves with the car is transformed itself.
"""

from typing import NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.frames import Easing, Planar, Trail, frame_name
from fasnmpc_ros.model.signals import YAW, State, X, Y
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.settings.parameters import Settings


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

    @property
    def name(self) -> str:
        return self._reference_frame or self.pose_frame

    def placement(self, frame: str, stamp_s: float) -> Placement | None:
        """None while its transform may be about to come. After that, an InputError."""
        if not frame or not self.pose_frame or frame == self.pose_frame:
            return Placement(frame)
        if frame == self._base_frame:
            return self._on_the_car(frame, Planar(), stamp_s)
        to_base = self._transforms.lookup(self._base_frame, frame)
        if to_base.static and to_base.matrix is not None:
            return self._on_the_car(frame, Planar.from_matrix(to_base.matrix), stamp_s)
        problem = self._transforms.lookup(frame, self.pose_frame).problem
        if problem and self._transforms.settled:
            raise InputError(
                f"it is in frame {frame!r}, but the pose is in {self.pose_frame!r}, and {problem}"
            )
        return None if problem else Placement(frame)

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
        self._trail.add(state.stamp_s, centre.pose(Planar(-self._vehicle.base_link_to_cog_m)))
        return state

    def _follow_transform(self, state: State) -> None:
        matrix, problem, _ = self._transforms.lookup(self.name, self.pose_frame)
        if problem:
            self.faults = [problem]
        if matrix is not None:
            car = complex(state.mean[X], state.mean[Y])
            self._last = self._easing.follow(Planar.from_matrix(matrix), car, state.stamp_s)

    def _on_the_car(self, frame: str, mounting: Planar, stamp_s: float) -> Placement:
        base = self._trail.at(stamp_s)
        if base is None:
            raise InputError(
                f"it is in the car's frame {frame!r}, and no pose is known for its stamp"
            )
        return Placement(self.name, base.pose(mounting))
