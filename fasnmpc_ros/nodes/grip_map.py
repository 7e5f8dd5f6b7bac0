"""Publishes the remembered grip around the car, and keeps its file up to date."""

from concurrent.futures import Future

from nav_msgs.msg import OccupancyGrid

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.grip import fill_grip_grid
from fasnmpc_ros.model.signals import X, Y
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.base import SettingsNode

_PUBLISH_EVERY_S, _SAVE_EVERY_S = 1.0, 30.0


class GripMapOutput:
    def __init__(self, node: SettingsNode, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._publisher = node.create_publisher(OccupancyGrid, "grip_map", 1)
        self._writer = priority.worker()
        self._saving: Future[None] | None = None
        self._cycles = 0
        self.caution = ""

    def after_cycle(self, frame: str) -> None:
        """The time right after a command is the time that can best be spared."""
        self._cycles += 1
        plan = self._controller.plan
        if plan and self._due(_PUBLISH_EVERY_S) and self._publisher.get_subscription_count():
            car = complex(plan.states[0, X], plan.states[0, Y])
            grid = fill_grip_grid(OccupancyGrid(), self._controller.remembered_grip(), car)
            grid.header.frame_id = frame
            grid.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(grid)
        idle = self._saving is None or self._saving.done()
        if self._due(_SAVE_EVERY_S) and self._node.settings.reference.grip_map_file and idle:
            self._saving = self._writer.submit(self._save)

    def close(self) -> None:
        self._writer.shutdown()
        self._save()
        if self.caution:
            self._node.get_logger().error(self.caution)

    def _due(self, every_s: float) -> bool:
        return self._cycles % max(round(every_s / self._node.settings.controller.period_s), 1) == 0

    def _save(self) -> None:
        try:
            self._controller.save_grip()
            self.caution = ""
        except InputError as error:
            self.caution = str(error)
