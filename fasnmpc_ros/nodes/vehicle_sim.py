"""The simulated vehicle node."""

import dataclasses
import math
import time
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState

from fasnmpc_ros import msg
from fasnmpc_ros.control.supervision.supervisor import awaited
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.stamps import set_pose, set_stamp
from fasnmpc_ros.model.signals import (
    VX,
    YAW_RATE,
    ImuSample,
    PoseSample,
    Sample,
    SteeringSample,
    WheelSample,
)
from fasnmpc_ros.nodes.base import (
    ERROR,
    LATCHED_QOS,
    OK,
    SENSOR_QOS,
    WARN,
    Health,
    SettingsNode,
)
from fasnmpc_ros.nodes.process import run_node
from fasnmpc_ros.simulation.sensors import SENSOR_PERIOD_S, Sensors
from fasnmpc_ros.simulation.world import World

# Time for the other nodes to find each other: if our controller says that they have, and if not.
_CONNECTED_WAIT_S, _SILENT_WAIT_S = 0.05, 5.0
_MAX_CATCH_UP_STEPS = 50
# A step is computed this long before its time, so that the readings leave when they are stamped.
_EARLY_S = 1e-3


class VehicleSimNode(SettingsNode):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            "vehicle_sim", ("vehicle", "actuators", "reference", "sim", "ros"), **options
        )
        self._world, self._started, self._steps = World(self.settings), False, 0
        self._ready_since_s = self._connected_s = math.inf
        self._start_offset_s = 0.0  # the trajectory keeps its stamp, whatever the clock does later
        self._run_up = Sensors(self.settings)
        self._imu, self._odom, self._state = Imu(), Odometry(), msg.State()
        self._joints = JointState(name=["steering", "front_wheel", "rear_wheel"])
        frames = self.settings.ros
        self._imu.header.frame_id = self._odom.child_frame_id = frames.base_frame
        self._odom.header.frame_id = self._state.header.frame_id = frames.map_frame
        self._imu.orientation_covariance[0] = -1.0
        kinds = {
            "imu": Imu, "joint_states": JointState, "odom": Odometry,
            "ground_truth/state": msg.State, "ground_truth/friction": msg.Friction,
        }  # fmt: skip
        if self.settings.sim.known_tires != "none":
            kinds["known_friction"] = msg.Friction
        self._out = {topic: self.create_publisher(kind, topic, 20) for topic, kind in kinds.items()}
        if self.settings.sim.publish_trajectory:
            self._out["trajectory"] = self.create_publisher(
                msg.Trajectory, "trajectory", LATCHED_QOS
            )
        self._commands = self.create_subscription(
            msg.Command, "command", self._on_command, SENSOR_QOS
        )
        self.create_subscription(msg.Status, "status", self._on_status, SENSOR_QOS)
        self._timer = self.every(SENSOR_PERIOD_S, self._tick)

    def health(self) -> Health:
        world, scorer = self._world, self._world.scorer
        if not self._started:
            return WARN, "waiting for an estimator and a controller", {}
        values = {**dataclasses.asdict(scorer.result()), "finished": scorer.finished}
        values |= {"progress": scorer.progress, "surface": world.surface, "start_s": world.start_s}
        if scorer.diverged:
            return ERROR, "the car has left the track", values
        verdict = f"finished: cost {scorer.cost:.2f}, score {scorer.score:.4f}"
        return OK, verdict if scorer.finished else f"driving on {world.surface}", values

    def _on_command(self, message: Any) -> None:
        if self._started:
            self._world.command(own.command_from(self.timebase.received(message)), self.now_s())

    def _on_status(self, message: Any) -> None:
        # A controller that no longer waits for the friction has heard the run-up's answer.
        if message.connected and "friction" not in awaited(message.reason):
            self._connected_s = min(self._connected_s, self.now_s())

    def _tick(self) -> None:
        world, now_s = self._world, self.now_s()
        if not self._started:
            if self._may_start(now_s):
                self._started = True
                next_tick_s = now_s + 1e-9 * self._timer.time_until_next_call()
                world.start_s = next_tick_s + _EARLY_S - SENSOR_PERIOD_S
                self._start_offset_s = self.timebase.offset_s
                self._publish()
                self.report()
            elif self._ready_since_s < math.inf:
                self._publish_run_up(now_s)
            return
        finished = world.scorer.finished
        for _ in range(_MAX_CATCH_UP_STEPS):
            due = world.time_s + SENSOR_PERIOD_S < now_s + 2 * _EARLY_S
            if not due or not math.isfinite(world.plant.state.sum()):
                break
            world.advance()
            self._publish()
        if world.scorer.finished != finished:
            self.report()

    def _may_start(self, now_s: float) -> bool:
        """A car that starts at speed must not leave before anybody can steer it."""
        source = self.settings.sensors.imu_source
        if self.settings.sim.known_tires != "none":
            source = "known_friction"
        ready = self._out[source].get_subscription_count() and self.count_publishers(
            self._commands.topic_name
        )
        self._ready_since_s = min(self._ready_since_s, now_s) if ready else math.inf
        connected = now_s - max(self._ready_since_s, self._connected_s) > _CONNECTED_WAIT_S
        waited = now_s - self._ready_since_s > _SILENT_WAIT_S
        return self.settings.sim.start_from_rest or connected or waited

    def _publish_run_up(self, now_s: float) -> None:
        """Readings without a pose, to try the whole chain: its links can connect seconds apart."""
        world, plant = self._world, self._world.plant
        for sample in self._run_up.read(now_s, plant.state, plant.accel_mps2, plant.wheels_radps):
            if not isinstance(sample, PoseSample):
                self._send(sample)
        if "known_friction" in self._out:
            friction = dataclasses.replace(world.known_friction(), stamp_s=now_s)
            self._emit("known_friction", own.fill_friction(msg.Friction(), friction))

    def _publish(self) -> None:
        world, out = self._world, self._out
        samples = world.sense()
        if (early_s := world.time_s - self.now_s()) > 0:
            time.sleep(early_s)
        for sample in samples:
            self._send(sample)
        if out["ground_truth/state"].get_subscription_count():
            self._emit("ground_truth/state", own.fill_state(self._state, world.true_state()))
        for topic, friction in (
            ("ground_truth/friction", world.true_friction),
            ("known_friction", world.known_friction),
        ):
            if topic in out and self._steps % 5 == 0 and out[topic].get_subscription_count():
                self._emit(topic, own.fill_friction(msg.Friction(), friction()))
        if "trajectory" in out and self._steps % 100 == 0:
            trajectory = world.trajectory()
            message = own.fill_trajectory(msg.Trajectory(), trajectory)
            message.header.frame_id = self.settings.ros.map_frame
            set_stamp(message.header.stamp, trajectory.stamp_s + self._start_offset_s)
            out["trajectory"].publish(message)
        self._steps += 1

    def _emit(self, topic: str, message: Any) -> None:
        self._out[topic].publish(self.timebase.outgoing(message))

    def _send(self, sample: Sample) -> None:
        imu, joints, odom = self._imu, self._joints, self._odom
        if isinstance(sample, SteeringSample):
            joints.position = [sample.angle, 0.0, 0.0]
        elif isinstance(sample, WheelSample):  # always follows the steering
            set_stamp(joints.header.stamp, sample.stamp_s)
            joints.velocity = [0.0, sample.front_radps, sample.rear_radps]
            self._emit("joint_states", joints)
        elif isinstance(sample, PoseSample):
            set_stamp(odom.header.stamp, sample.stamp_s)
            set_pose(odom.pose.pose, sample.x_m, sample.y_m, sample.yaw_rad)
            odom.pose.covariance[[0, 7, 35]] = (
                *[sample.position_std_m**2] * 2,
                sample.yaw_std_rad**2,
            )
            odom.twist.twist.linear.x = self._world.plant.state.item(VX)
            odom.twist.twist.angular.z = self._world.plant.state.item(YAW_RATE)
            self._emit("odom", odom)
        elif isinstance(sample, ImuSample):
            set_stamp(imu.header.stamp, sample.stamp_s)
            accel = imu.linear_acceleration
            (accel.x, accel.y, accel.z), imu.angular_velocity.z = sample.accel, sample.gyro[2]
            self._emit("imu", imu)


def main() -> int:
    return run_node(VehicleSimNode)


if __name__ == "__main__":
    raise SystemExit(main())
