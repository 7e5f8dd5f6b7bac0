"""Lets the controller work in the frame of its reference.

The state is carried into that frame, and not the reference out of it. So a path that was sent once
stays where it belongs while the odometry drifts, and is never conditioned twice.
"""

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.frames import Easing, Planar
from fasnmpc_ros.model.signals import State, X, Y
from fasnmpc_ros.nodes.transforms import Transforms


class ReferenceFrame:
    def __init__(self, transforms: Transforms, wheelbase_m: float) -> None:
        self._transforms = transforms
        self._wheelbase_m = wheelbase_m
        self._reference_frame = ""  # empty for one that is taken on trust
        self._easing = Easing(wheelbase_m)
        self._eased_between = "", ""
        self._last: Planar | None = None
        self.pose_frame = ""
        self.faults: list[str] = []

    @property
    def name(self) -> str:
        return self._reference_frame or self.pose_frame

    def adopt(self, frame: str, state_follows: bool) -> bool:
        """Whether a reference in that frame can take over now. Raises if it lacks a transform."""
        if frame and self.pose_frame and frame != self.pose_frame:
            problem = self._transforms.lookup(frame, self.pose_frame).problem
            if problem and self._transforms.settled:
                raise InputError(
                    f"it is in frame {frame!r}, but the pose is in {self.pose_frame!r}, "
                    f"and {problem}"
                )
            if problem:
                return False
        # The controller must get the first state in a new frame together with the reference.
        if (frame or self.pose_frame) != self.name and not state_follows:
            return False
        self._reference_frame = frame
        return True

    def carried(self, state: State) -> State | None:
        """None if there is no way into the frame. With a stale one, the last is kept."""
        frames = self.name, self.pose_frame
        if frames != self._eased_between:
            self._eased_between = frames
            self._easing = Easing(self._wheelbase_m)
            self._last = None
        self.faults = []
        if not self.pose_frame or self.name == self.pose_frame:
            return state
        matrix, problem = self._transforms.lookup(*frames)
        if problem:
            self.faults = [problem]
        if matrix is not None:
            car = complex(state.mean[X], state.mean[Y])
            self._last = self._easing.follow(Planar.from_matrix(matrix), car, state.stamp_s)
        return None if self._last is None else self._last.state(state)
