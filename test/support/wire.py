"""A node of the test's own, which talks to the real nodes over DDS."""

import contextlib
import time
import uuid

import pytest
import rclpy
from commands import wait_until
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from fasnmpc_ros import Controller, Estimator
from fasnmpc_ros.bringup.starter import started


class Wire(contextlib.ExitStack):
    """Everything happens in a namespace of its own."""

    def __init__(self):
        super().__init__()
        Controller(), Estimator()  # first-use builds must not count against any wait
        self.namespace, context = f"test_{uuid.uuid4().hex[:8]}", rclpy.Context()
        rclpy.init(args=[], context=context)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node("test", namespace=self.namespace, context=context)
        self.callback(self.node.destroy_node)  # or its latched topics would reach the next test
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def start(self, *specs):
        return [self.enter_context(started(spec, self.namespace)) for spec in specs]

    def listen(self, kind, topic, qos=None):
        heard, qos = [], qos or QoSProfile(depth=500, reliability=ReliabilityPolicy.RELIABLE)
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos=100):
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count)
        return publisher

    def until(self, condition):
        wait_until(condition, lambda: self._executor.spin_once(0.02), 60)

    def until_more(self, heard, count):
        known = len(heard)
        self.until(lambda: len(heard) >= known + count)

    def figures(self, node):
        """The values in its next diagnostic."""
        self.until_said(node, "")
        return {entry.key: entry.value for entry in self.diagnostics(node)[-1].values}

    def briefly_until(self, condition, most_s):
        """For what a best-effort topic may have lost."""
        end_s = time.monotonic() + most_s
        self.until(lambda: condition() or time.monotonic() > end_s)

    def pause(self, seconds):
        end_s = time.monotonic() + seconds
        wait_until(lambda: time.monotonic() > end_s, lambda: self._executor.spin_once(0.001))

    def diagnostics(self, node):
        return self.diagnostics_named(f"{self.namespace}/{node}")

    def diagnostics_named(self, name):
        return [
            status for array in self._diagnostics for status in array.status if status.name == name
        ]

    def until_said(self, node, text):
        known = len(self.diagnostics(node))
        try:
            self.until(lambda: any(text in each.message for each in self.diagnostics(node)[known:]))
        except AssertionError:
            pytest.fail(f"{node} said {[each.message for each in self.diagnostics(node)[-3:]]}")

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()
