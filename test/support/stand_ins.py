"""Small stand-ins for other stacks. Each sends and takes what that stack's source does.

They own the clock, and wait for the nodes in each step. So a busy machine only makes them slower.
"""

import cmath
import importlib
import math
import re
from types import SimpleNamespace

import numpy as np
from foreign_messages import messages_of
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from plain_car import G, PlainCar
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from fasnmpc_ros import Settings, msg
from fasnmpc_ros.messages.stamps import seconds, set_pose, set_stamp

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
START_S = 1000.0


class StandIn:
    """Odometry out, and a TwistStamped in."""

    odom_topic, path_topic, path_frame = "odom", "path", "odom"
    odom_frame, base_frame = "odom", "base_link"
    path_qos = 1
    ahead_of_axle = False  # whether the odometry describes the centre of gravity
    noise = 0.0
    physics = ()
    values = ()  # that its user must set

    def __init__(self, wire, specs):
        self.wire, self.settings = wire, Settings().updated(specs[0].parameters)
        self.period_s = self.settings.controller.period_s
        self.car = PlainCar(self.settings.vehicle, time_s=START_S, **dict(self.physics))
        self.offset_m = self.ahead_of_axle * self.settings.vehicle.cog_to_rear_m
        self.car.at = complex(-self.offset_m)
        self.rng, self.steps, self.taken = np.random.default_rng(0), 0, []
        self.load_messages()
        self.nodes = wire.start(*(spec._replace(sim_time=True) for spec in specs))
        self.states, self.statuses = (
            wire.listen(msg.State, "state"),
            wire.listen(msg.Status, "status"),
        )
        self.clock = wire.node.create_publisher(Clock, "/clock", 10)
        self.odom = wire.publisher(Odometry, self.odom_topic)
        self.connect()
        wire.until(lambda: wire.diagnostics("estimator") and wire.diagnostics("snmpc"))
        self.run_until(lambda: self.states and self.statuses)
        # The two nodes may find each other seconds after we have found both.
        self.run_until(lambda: not re.search("state|friction", self.statuses[-1].reason))

    @property
    def time_s(self):
        return START_S + self.steps * self.period_s

    @property
    def position(self):
        return self.car.at + cmath.rect(self.offset_m, self.car.yaw)

    def load_messages(self):
        pass

    def connect(self):
        self.subscribe(TwistStamped, "cmd_vel", lambda m: self.take_twist(m.twist))

    def subscribe(self, kind, topic, take, qos=10):
        def on_message(message):
            self.taken.append(message)
            take(message)

        self.wire.node.create_subscription(kind, topic, on_message, qos)

    def take_twist(self, twist):
        self.car.take_twist(twist.linear.x, twist.angular.z)

    def stamped(self, message, frame=""):
        set_stamp(message.header.stamp, self.time_s)
        message.header.frame_id = frame
        return message

    def odometry(self):
        car, error = self.car, (self.noise * self.rng.standard_normal(5)).tolist()
        message = self.stamped(Odometry(child_frame_id=self.base_frame), self.odom_frame)
        seen = self.position + 0.02 * complex(error[0], error[1])
        set_pose(message.pose.pose, seen.real, seen.imag, car.yaw + 0.004 * error[2])
        message.twist.twist.linear.x = car.vx + 0.03 * error[3]
        message.twist.twist.angular.z = car.yaw_rate + 0.01 * error[4]
        return message

    def imu(self, frame, ahead_of_axle_m):
        message, force = self.stamped(Imu(), frame), self.car.force_at(ahead_of_axle_m)
        accel = message.linear_acceleration
        accel.x, accel.y, accel.z = force.real, force.imag, G
        message.angular_velocity.z = self.car.yaw_rate
        return message

    def transforms(self, *links, ahead_s=0.0):
        """Each link is (parent, child, shift, yaw)."""
        message = messages_of("tf2_msgs").TFMessage()
        for parent, child, shift, yaw_rad in links:
            link = self.stamped(TransformStamped(child_frame_id=child), parent)
            set_stamp(link.header.stamp, self.time_s + ahead_s)
            moved, turned = link.transform.translation, link.transform.rotation
            moved.x, moved.y = shift.real, shift.imag
            turned.z, turned.w = math.sin(yaw_rad / 2), math.cos(yaw_rad / 2)
            message.transforms.append(link)
        return message

    def path(self, points):
        message = self.stamped(Path(poses=[PoseStamped() for _ in points]), self.path_frame)
        for pose, point in zip(message.poses, points.tolist(), strict=True):
            set_pose(pose.pose, point.real, point.imag, 0.0)
        return message

    def send_path(self, points):
        self.wire.publisher(Path, self.path_topic, self.path_qos).publish(self.path(points))

    def sense(self):
        self.odom.publish(self.odometry())

    def step(self):
        self.steps += 1
        self.car.run_to(self.time_s)
        self.sense()
        self._await(self.states)
        tick = Clock()
        set_stamp(tick.clock, self.time_s)
        self.clock.publish(tick)
        self._await(self.statuses)

    def run_for(self, span_s):
        for _ in range(round(span_s / self.period_s)):
            self.step()

    def run_until(self, condition, most_s=60.0):
        end_s = self.time_s + most_s
        while not condition():
            assert self.time_s < end_s, self.statuses[-1:]
            self.step()

    def drive_to_a_stop(self):
        self.run_until(lambda: abs(self.car.vx) > 0.3)
        self.run_until(lambda: abs(self.car.vx) < 0.005)
        self.run_for(0.5)

    def complaints(self):
        return {status.reason for status in self.statuses if status.mode > msg.Status.TRACKING}

    def _await(self, heard):
        due_s = self.time_s - 1e-4
        self.wire.briefly_until(
            lambda: heard and seconds(heard[-1].header.stamp) > due_s, 0.5 if heard else 0.05
        )


class F1tenth(StandIn):
    """vesc_to_odom, and ackermann_to_vesc behind the multiplexer, which reads only two fields."""

    odom_topic = "/odom"
    physics = {"dead_time_s": 0.04, "drive_lag_s": 0.15}.items()

    def load_messages(self):
        self.kind = messages_of("ackermann_msgs").AckermannDriveStamped

    def connect(self):
        self.subscribe(self.kind, "/drive", self.take)

    def take(self, message):
        self.car.speed_target = message.drive.speed
        self.car.steer(message.drive.steering_angle)

    def sense(self):
        if self.taken:  # vesc_to_odom is silent until the servo has had a command
            super().sense()

    def odometry(self):
        message = super().odometry()
        message.pose.covariance[[0, 7, 35]] = 0.2, 0.2, 0.4
        message.twist.twist.linear.x *= abs(self.car.vx) >= 0.05
        return message


class F1tenthNegated(F1tenth):
    """vesc_to_odom as it is shipped: it sums its pose from a speed of the wrong sign."""

    values = {"ros.odom_speed": "negated"}.items()
    summed, summed_rad = 0j, 0.0

    def odometry(self):
        message, car = super().odometry(), self.car
        twist = message.twist.twist
        twist.linear.x = -twist.linear.x
        twist.angular.z = twist.linear.x * math.tan(car.steering_rad) / car.vehicle.wheelbase_m
        self.summed += cmath.rect(twist.linear.x * self.period_s, self.summed_rad)
        self.summed_rad += twist.angular.z * self.period_s
        set_pose(message.pose.pose, self.summed.real, self.summed.imag, self.summed_rad)
        return message


class F1tenthLocalised(F1tenth):
    """particle_filter, which speaks only once vesc_to_odom does, and so after a servo command.

    It gives the laser's pose, names no child frame, and passes on the VESC's negated speed. On /tf
    it gives the laser a second parent.
    """

    odom_topic, path_frame, laser_m = "/pf/pose/odom", "map", 0.27

    def connect(self):
        super().connect()
        kind = messages_of("tf2_msgs").TFMessage
        self.tf = self.wire.node.create_publisher(kind, "/tf", 10)
        self.static = self.wire.node.create_publisher(kind, "/tf_static", LATCHED)
        self.static.publish(self.transforms(("base_link", "laser", self.laser_m + 0j, 0.0)))

    def sense(self):
        if not self.taken:
            return
        error, car = self.rng.standard_normal(3).tolist(), self.car
        laser = car.at + cmath.rect(self.laser_m, car.yaw) + 0.01 * complex(*error[:2])
        message, yaw_rad = self.stamped(Odometry(), "/map"), car.yaw + 0.005 * error[2]
        set_pose(message.pose.pose, laser.real, laser.imag, yaw_rad)
        message.pose.covariance[:9] = np.diag((0.004, 0.002, 0.001)).ravel()  # not 6 by 6
        message.twist.twist.linear.x = -car.vx * (abs(car.vx) >= 0.05)
        self.tf.publish(self.transforms(("/map", "/laser", laser, yaw_rad)))
        self.odom.publish(message)


class F1tenthGym(F1tenth):
    """Its bridge repeats the last pose under new stamps, faster than the physics steps."""

    odom_topic, odom_frame, path_frame = "/ego_racecar/odom", "map", "map"
    base_frame, ahead_of_axle = "ego_racecar/base_link", True
    physics = {"dead_time_s": 0.02, "steering_lag_s": 0.0, "drive_lag_s": 0.2}.items()
    last = None

    def sense(self):
        if self.last:
            set_stamp(self.last.header.stamp, self.time_s - 0.6 * self.period_s)
            self.odom.publish(self.last)
        self.last = StandIn.odometry(self)
        self.odom.publish(self.last)


class Ros2Control(StandIn):
    """A steering controller: it drops a reference by its stamp, and its covariances are dummies."""

    odom_topic = "/ackermann_steering_controller/odometry"
    physics = {"steering_lag_s": 0.1, "drive_lag_s": 0.1}.items()

    def connect(self):
        topic = "/ackermann_steering_controller/reference"
        self.subscribe(TwistStamped, topic, self.take, qos_profile_sensor_data)

    def take(self, message):
        if abs(self.time_s - seconds(message.header.stamp)) <= 1.0:
            self.take_twist(message.twist)

    def odometry(self):
        message = super().odometry()
        message.pose.covariance[::7] = message.twist.covariance[::7] = np.arange(0.0, 36.0, 7.0)
        return message


class Gazebo(StandIn):
    """AckermannSteering: the wheels turn at once, and the steering closes its gap at 1 per s."""

    odom_topic, odom_frame, path_frame = "/odom", "car/odom", "car/odom"
    base_frame = "car/chassis"
    physics = {"steering_lag_s": 1.0, "drive_lag_s": 0.02}.items()

    def connect(self):
        self.subscribe(Twist, "/cmd_vel", self.take)

    def take(self, twist):
        self.car.take_twist(twist.linear.x, twist.angular.z * (abs(twist.angular.z) >= 0.001))


class Carla(StandIn):
    """The bridge, whose sensors are on /tf, and carla_ackermann_control."""

    odom_topic, path_topic = "/carla/ego_vehicle/odometry", "/carla/ego_vehicle/waypoints"
    odom_frame = path_frame = "map"
    base_frame, ahead_of_axle, path_qos = "ego_vehicle", True, LATCHED
    physics = {"speed_target": None, "pedal_target": -8.0, "drive_lag_s": 0.3}.items()

    def load_messages(self):
        self.kind = messages_of("ackermann_msgs").AckermannDrive

    def connect(self):
        self.subscribe(self.kind, "/carla/ego_vehicle/ackermann_cmd", self.take)
        self.imu_out = self.wire.publisher(Imu, "/carla/ego_vehicle/imu")
        self.tf = self.wire.node.create_publisher(messages_of("tf2_msgs").TFMessage, "/tf", 10)

    def take(self, drive):
        car, accel_mps2 = self.car, drive.acceleration
        car.steer(drive.steering_angle)
        if abs(drive.speed) < 1e-5:
            accel_mps2 = -8.0
        elif abs(accel_mps2) < 1.0:  # its speed loop, for which the acceleration is a limit
            wish_mps2 = 2 * (abs(drive.speed) - abs(car.vx))
            accel_mps2 = min(max(wish_mps2, -abs(accel_mps2)), abs(accel_mps2))
        car.pedal_target = accel_mps2

    def sense(self):
        self.tf.publish(self.transforms(("ego_vehicle", "ego_vehicle/imu", 2 + 0j, 0.0)))
        super().sense()
        self.imu_out.publish(self.imu("ego_vehicle/imu", self.offset_m + 2))


class Nav2(StandIn):
    """A plan in `map` once a second until the goal is near, and odometry that drifts from it."""

    odom_topic, path_topic, path_frame = "/odom", "/plan", "map"
    route = None
    localised = True
    plans = 0

    def connect(self):
        self.subscribe(TwistStamped, "/cmd_vel", lambda m: self.take_twist(m.twist))
        self.plan = self.planner()
        self.tf = self.wire.node.create_publisher(messages_of("tf2_msgs").TFMessage, "/tf", 10)

    def planner(self):
        return self.wire.publisher(Path, self.path_topic)

    def odom_in_map(self):
        elapsed_s = self.time_s - START_S
        return complex(30 + 0.04 * elapsed_s, -20), 2.0 + 0.0005 * elapsed_s

    def odometry(self):
        message, (shift, yaw_rad) = super().odometry(), self.odom_in_map()
        point = (self.position - shift) * cmath.rect(1, -yaw_rad)
        set_pose(message.pose.pose, point.real, point.imag, self.car.yaw - yaw_rad)
        return message

    def sense(self):
        if self.localised and self.steps % round(0.2 / self.period_s) == 0:
            self.tf.publish(self.transforms(("map", "odom", *self.odom_in_map()), ahead_s=1.0))
        if self.route is not None and self.steps % round(1 / self.period_s) == 0:
            rest = self.route[np.abs(self.route - self.position).argmin() :]
            if np.abs(np.diff(rest)).sum() > 4.0:
                self.plan.publish(self.path(rest))
                self.plans += 1
        super().sense()


class Nav2Navigator(Nav2):
    """bt_navigator's client of follow_path, and the costmap's speed filter."""

    blocked = False

    def load_messages(self):
        self.limit = messages_of("nav2_msgs").SpeedLimit
        self.action = importlib.import_module("nav2_msgs.action").FollowPath

    def connect(self):
        super().connect()
        self.limits = self.wire.publisher(self.limit, "/speed_limit")
        self.client = ActionClient(self.wire.node, self.action, "/follow_path")
        self.wire.callback(self.client.destroy)
        self.wire.until(self.client.server_is_ready)

    def planner(self):
        return self.wire.node.create_publisher(Path, self.path_topic, 1)

    def take_twist(self, twist):
        super().take_twist(Twist() if self.blocked else twist)

    def ahead(self, points):
        return self.position + points * cmath.rect(1, self.car.yaw)

    def follow(self, points, frame="map"):
        path, feedback = self.path(points), []
        path.header.frame_id = frame

        def on_feedback(message):
            if tracking := getattr(message.feedback, "tracking_feedback", None):
                feedback.append((tracking.remaining_path_length, tracking.speed))
            else:
                feedback.append((message.feedback.distance_to_goal, message.feedback.speed))

        goal = self.action.Goal(path=path, controller_id="FollowPath")
        sent = self.client.send_goal_async(goal, on_feedback)
        self.wire.until(sent.done)
        handle = sent.result()
        result, end = handle.get_result_async(), points[-1:].sum()
        return SimpleNamespace(handle=handle, result=result, feedback=feedback, end=end)

    def cancel(self, goal):
        self.wire.until(goal.handle.cancel_goal_async().done)

    def limit_speed(self, percentage, limit):
        self.limits.publish(self.limit(percentage=percentage, speed_limit=limit))


class Autoware(StandIn):
    """The sample vehicle behind the gate and the shift decider. It obeys only the acceleration."""

    odom_topic, odom_frame = "/localization/kinematic_state", "map"
    physics = {
        "speed_target": None, "pedal_target": -3.4, "pedal": -3.4, "drive_lag_s": 0.1,
        "dead_time_s": 0.24, "steering_lag_s": 0.27, "grade": 0.05,
    }.items()  # fmt: skip
    trajectory_topic = "/planning/scenario_planning/trajectory"
    trajectory = None
    autonomous = False
    passed_rad = 0.0

    def load_messages(self):
        names = "adapi_v1", "control", "planning", "vehicle"
        self.api, self.control, self.planning, self.reports = (
            messages_of(f"autoware_{name}_msgs") for name in names
        )

    def connect(self):
        wire, node = self.wire, self.wire.node
        self.subscribe(self.control.Control, "/control/trajectory_follower/control_cmd", self.take)
        self.steering = wire.publisher(
            self.reports.SteeringReport, "/vehicle/status/steering_status"
        )
        self.speed = wire.publisher(self.reports.VelocityReport, "/vehicle/status/velocity_status")
        self.imu_out = wire.publisher(Imu, "/sensing/imu/imu_data")
        self.plan = wire.publisher(self.planning.Trajectory, self.trajectory_topic)
        self.mode = wire.publisher(
            self.api.OperationModeState, "/system/operation_mode/state", LATCHED
        )
        self.set_mode(autonomous=False)
        self.static = node.create_publisher(
            messages_of("tf2_msgs").TFMessage, "/tf_static", LATCHED
        )
        kit = "base_link", "sensor_kit_base_link", 0.9 + 0j, 0.0
        self.static.publish(self.transforms(kit, (kit[1], "tamagawa/imu_link", 0j, math.pi)))

    def set_mode(self, autonomous):
        self.autonomous, kind = autonomous, self.api.OperationModeState
        self.mode.publish(kind(mode=kind.AUTONOMOUS, is_autoware_control_enabled=autonomous))

    def take(self, command):
        if self.autonomous:
            if abs(command.longitudinal.velocity) > 0.01:
                self.car.gear = 1 if command.longitudinal.velocity > 0 else -1
            car, step_s = self.car, self.period_s
            wish = command.longitudinal.acceleration
            car.pedal_target += np.clip(wish - car.pedal_target, -5 * step_s, 5 * step_s)
            per_rad = max(car.vx**2, 1e-3) / car.vehicle.wheelbase_m
            was, wish = per_rad * np.tan((self.passed_rad, command.lateral.steering_tire_angle))
            lateral = np.clip(was + np.clip(wish - was, -7 * step_s, 7 * step_s), -5, 5)
            self.passed_rad = math.atan(lateral / per_rad)
            car.steer(self.passed_rad)

    def set_trajectory(self, points, speed_mps):
        point = self.planning.TrajectoryPoint
        entries = [point(longitudinal_velocity_mps=speed_mps) for _ in points[1:]] + [point()]
        for entry, place in zip(entries, points.tolist(), strict=True):
            set_pose(entry.pose, place.real, place.imag, 0.0)
            entry.pose.position.z = 100.0 + self.car.grade * place.real
        self.trajectory = self.planning.Trajectory(points=entries)

    def sense(self):
        if self.trajectory and self.steps % 4 == 0:
            self.plan.publish(self.stamped(self.trajectory, "map"))
        report = self.reports.SteeringReport(steering_tire_angle=self.car.steering_rad)
        set_stamp(report.stamp, self.time_s)
        self.steering.publish(report)
        speed = self.reports.VelocityReport(longitudinal_velocity=self.car.vx)
        self.speed.publish(self.stamped(speed, "base_link"))
        super().sense()
        self.imu_out.publish(self.imu("base_link", 0.9))
