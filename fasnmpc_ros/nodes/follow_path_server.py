"""The ROS side of Nav2's follow_path action, in whichever definition is installed.

It has a node and a thread of its own, because rclpy takes about a control period to unpack a path
of a thousand poses.
"""

import enum
import threading
from typing import Any, NamedTuple

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from rclpy.task import Future

from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.base import optional_messages

_WAKE_EVERY_S = 0.2
_FAREWELL_SPINS = 10  # enough to send a result and a status


class Code(enum.Enum):
    """By their names in Nav2. Humble's definition has none."""

    NONE = enum.auto()
    UNKNOWN = enum.auto()
    TF_ERROR = enum.auto()
    INVALID_PATH = enum.auto()
    FAILED_TO_MAKE_PROGRESS = enum.auto()
    NO_VALID_CONTROL = enum.auto()


class Outcome(NamedTuple):
    succeeded: bool
    code: Code = Code.NONE
    text: str = ""


class Request:
    """One goal. Any thread may use it."""

    def __init__(self, handle: Any, ended: Any) -> None:
        path = handle.request.path
        self.handle = handle
        self.ended = ended
        self.data: bytes = serialize_message(path)
        self.frame = frame_name(path.header.frame_id)
        last = path.poses[-1].pose.position if path.poses else None
        self.end = None if last is None else complex(last.x, last.y)
        path.poses = []  # rclpy keeps a finished goal for up to 15 minutes

    @property
    def cancelling(self) -> bool:
        return bool(self.handle.is_cancel_requested)

    def finish(self, outcome: Outcome) -> None:
        if not self.ended.done():
            self.ended.set_result(outcome)


class FollowPathServer:
    def __init__(self, owner: Node, name: str) -> None:
        self.action = optional_messages("nav2_msgs", "ros.follow_path", "action").FollowPath
        self.newest: Request | None = None
        self._node = Node(
            f"{owner.get_name()}_follow_path",
            namespace=owner.get_namespace(),
            context=owner.context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("use_sim_time", value=False)],
        )
        self._executor = SingleThreadedExecutor(context=owner.context)
        self._executor.add_node(self._node)
        self._server = ActionServer(
            self._node,
            self.action,
            owner.resolve_topic_name(name),
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self._closing = threading.Event()
        self._thread = priority.worker()

    def start(self) -> None:
        self._thread.submit(self._spin)

    def close(self) -> None:
        self._closing.set()
        self._executor.wake()
        self._thread.shutdown()
        if self.newest:
            self.newest.finish(Outcome(False, Code.UNKNOWN, "the controller has ended"))
        for _ in range(_FAREWELL_SPINS):
            self._executor.spin_once(0.01)
        self._executor.shutdown()
        self._server.destroy()
        self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closing.is_set():
            try:
                self._executor.spin_once(_WAKE_EVERY_S)
            except Exception as error:  # such as a client that left before its answer
                self._node.get_logger().error(f"follow_path: {error!r}")

    async def _execute(self, handle: Any) -> Any:
        request = Request(handle, Future(executor=self._executor))
        replaced, self.newest = self.newest, request
        if replaced:  # as Nav2 does: aborted, with no error code
            replaced.finish(Outcome(False, text="replaced by a new goal"))
        request.ended.add_done_callback(lambda _: None)  # which wakes the executor on Humble
        outcome = await request.ended
        if request.cancelling:
            handle.canceled()
            return self.action.Result()
        if outcome.succeeded:
            handle.succeed()
        else:
            handle.abort()
        return self._result(outcome)

    def _result(self, outcome: Outcome) -> Any:
        result = self.action.Result()
        if hasattr(result, "error_code"):
            # Iron has the codes in the goal, and later distributions in the result.
            codes = result if hasattr(result, outcome.code.name) else self.action.Goal
            result.error_code = getattr(codes, outcome.code.name)
        if hasattr(result, "error_msg"):
            result.error_msg = outcome.text
        return result
