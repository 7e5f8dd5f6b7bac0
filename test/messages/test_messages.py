"""Converters against what rclpy really serialises."""

# ruff: noqa: E402
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

from foreign_messages import messages_of
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, JointState
from wire import Wire

from fasnmpc_ros import (
    Command,
    Estimator,
    InputError,
    RememberedGrip,
    Settings,
    State,
    Trajectory,
    msg,
)
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.messages import commands, own
from fasnmpc_ros.messages.grip import fill_grip_grid, friction_in_grid
from fasnmpc_ros.messages.references import read_reference
from fasnmpc_ros.messages.sensors import SensorReader
from fasnmpc_ros.messages.stamps import set_pose, set_stamp

BRAKING = Command(1.7e9 + 0.25, -0.1, -0.2, 30.0, 31.0, 10.0, -2.0)


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_state_friction_and_command_survive_the_wire():
    state = State(1.7e9 + 0.01, np.arange(7.0), np.arange(49.0).reshape(7, 7), 0.1, 0.2, 1.1, 0.3)
    state = replace(state, forward_pull_mps2=0.4, sensor_faults="the pose is frozen")
    state = replace(state, free_steering_rad=(-0.001, 0.004), steering_implied=True)
    plain = own.state_from(sent(own.fill_state(msg.State(), state)))
    detail = sent(own.fill_state_detail(msg.StateDetail(), state))
    np.testing.assert_equal(vars(own.with_detail(plain, detail)), vars(state))
    assert own.with_detail(replace(plain, stamp_s=5.0), detail).sensor_faults == ""
    limits = sent(
        own.fill_steering_limits(msg.SteeringLimits(), replace(state, steering_limits=(4.0, 0.45)))
    )
    assert own.with_steering_limits(plain, limits).steering_limits == (4.0, 0.45)
    friction = Estimator().friction()
    friction = type(friction)(**{**vars(friction), "stamp_s": 2.0})
    np.testing.assert_equal(
        vars(own.friction_from(sent(own.fill_friction(msg.Friction(), friction)))), vars(friction)
    )
    assert own.command_from(sent(own.fill_command(msg.Command(), BRAKING))) == BRAKING


def test_a_minimal_friction_message_is_completed_and_a_wrong_one_named():
    minimal = msg.Friction(
        basis="piecewise_linear", basis_scale_rad=0.05, mean=[0.2, 0.3, 0.25, 0.35]
    )
    assert own.friction_from(minimal).usable == pytest.approx([0.3, 0.35])
    minimal.covariance = [1.0]
    with pytest.raises(InputError, match="4 weights, 1 covariances"):
        own.friction_from(minimal)


@pytest.mark.parametrize("frame", ["", "map", "world", "a_long_frame"])
@pytest.mark.parametrize(
    "columns", [{}, {"speed_mps": [1, 2, 3], "right_m": [4, 5, 6], "closed": True}]
)
def test_our_trajectory_and_a_path_are_read_from_their_bytes(frame, columns):
    trajectory = Trajectory.from_points(5.5, [0, 1, 2], [0, 0.5, 0.7], **columns)
    message = own.fill_trajectory(msg.Trajectory(), trajectory)
    message.header.frame_id = frame
    read, read_frame = read_reference("trajectory", serialize_message(message), 9.0)
    np.testing.assert_equal((vars(read), read_frame), (vars(trajectory), frame))

    path = Path(poses=[PoseStamped() for _ in range(3)])
    for k, pose in enumerate(path.poses):
        path.header.frame_id, pose.header.frame_id = frame, frame * k
        set_pose(pose.pose, trajectory.x_m[k], trajectory.y_m[k], 0.0)
    read, _ = read_reference("path", serialize_message(path), 9.0)
    assert (read.stamp_s, read.y_m.tolist(), read.speed_mps) == (9.0, [0, 0.5, 0.7], None)
    with pytest.raises(InputError, match="malformed"):
        read_reference("path", serialize_message(path)[:-20], 9.0)


def test_sensor_conventions():
    joints = {
        "sensors.steering_joints": ["left", "right"],
        "sensors.rear_wheel_joints": ["rl", "rr"],
    }
    reader = SensorReader(Settings().updated(joints).sensors)
    message = JointState(
        name=["rl", "left", "rr", "right"], position=[9, 0.1, 9, 0.2], velocity=[10, 0, 12, 0]
    )
    steering, wheels = reader.converter("JointState")(message, 1.0)
    assert (steering.angle, wheels.rear_radps, math.isnan(wheels.front_radps)) == pytest.approx(
        (0.15, 11, True)
    )
    odometry = Odometry()
    set_pose(odometry.pose.pose, 1.0, 2.0, -3.0)
    odometry.pose.covariance[35] = 0.04
    assert reader.converter("Odometry")(odometry, 1.0)[0] == pytest.approx((1, 1, 2, -3, 0, 0.2, 0))
    imu = Imu()
    imu.angular_velocity_covariance[0] = -1
    assert reader.converter("Imu")(imu, 1.0) == []
    assert "absent" in reader.problems(False)[0]


def test_ackermann_limits_are_unsigned_and_never_zero():
    kind = messages_of("ackermann_msgs").AckermannDriveStamped
    drive = sent(commands.fill_ackermann(kind(), BRAKING, Settings())).drive
    assert (
        drive.steering_angle,
        drive.steering_angle_velocity,
        drive.speed,
        drive.acceleration,
    ) == pytest.approx((-0.1, 0.2, 9, 2))
    drive = sent(commands.fill_ackermann(kind(), Command(0, 0, 0, 0, 0, 0, 0), Settings())).drive
    assert min(drive.steering_angle_velocity, drive.acceleration) > drive.speed == 0


def test_autoware_control_has_signed_values_and_its_flags():
    control = sent(
        commands.fill_autoware_control(
            messages_of("autoware_control_msgs").Control(), BRAKING, Settings()
        )
    )
    lateral, longitudinal = control.lateral, control.longitudinal
    assert (
        lateral.steering_tire_angle,
        longitudinal.velocity,
        longitudinal.acceleration,
    ) == pytest.approx((-0.1, 10, -2))
    assert (longitudinal.is_defined_acceleration, longitudinal.is_defined_jerk) == (True, False)
    assert (control.stamp.nanosec, control.control_time.nanosec) == (250_000_000, 300_000_000)


def anything():
    """Takes any field, so that the conventions are tested where the real messages are absent."""

    class Open(SimpleNamespace):
        def __getattr__(self, name):
            return vars(self).setdefault(name, Open())

    return Open()


@pytest.mark.parametrize(
    ("drive", "speed_mps", "accel_mps2", "ackermann_mps", "autoware_mps2"),
    [
        ("unknown", -1.0, -0.4, -1.2, 0.4),
        ("unknown", -0.2, 1.0, 0.0, -1.0),
        ("unknown", 0.0, -2.0, 0.0, -2.0),
        ("speed", -1.0, -0.4, -1.0, 0.4),
        ("speed", 5.0, 1.0, 5.0, 1.0),
    ],
)
def test_each_format_reverses_by_its_own_convention(
    drive, speed_mps, accel_mps2, ackermann_mps, autoware_mps2
):
    command = Command(1.0, 0.1, 0.1, 0.0, 0.0, speed_mps, accel_mps2)
    settings = Settings().updated({"actuators.drive": drive})
    ackermann = commands.fill_ackermann(anything(), command, settings).drive
    assert ackermann.speed == pytest.approx(ackermann_mps)
    assert ackermann.acceleration >= abs(accel_mps2)
    autoware = commands.fill_autoware_control(anything(), command, settings).longitudinal
    assert (autoware.velocity, autoware.acceleration) == (speed_mps, autoware_mps2)


@pytest.mark.parametrize("frame", ["", "map", "a_long_frame"])
def test_a_long_path_of_equal_poses_is_read_whole(frame):
    path, points = Path(), np.random.default_rng(0).normal(size=(50, 2)).cumsum(axis=0)
    for x_m, y_m in points.tolist():
        path.poses.append(PoseStamped())
        path.poses[-1].header.frame_id = frame
        set_pose(path.poses[-1].pose, x_m, y_m, 1.0)
    read, _ = read_reference("path", serialize_message(path), 9.0)
    np.testing.assert_array_equal(np.column_stack((read.x_m, read.y_m)), points)


def autoware_trajectory(frame, count):
    planning = messages_of("autoware_planning_msgs")
    message = planning.Trajectory(
        points=[planning.TrajectoryPoint(longitudinal_velocity_mps=8.0) for _ in range(count)]
    )
    message.header.frame_id = frame
    for k, point in enumerate(message.points):
        set_pose(point.pose, 2.0 * k, 0.002 * k**2, 0.0)
        set_stamp(point.time_from_start, 0.25 * k)
    return message


@pytest.mark.parametrize("frame", ["", "map", "world"])
def test_autowares_trajectory_is_read_from_its_bytes(frame):
    read, _ = read_reference(
        "autoware_trajectory", serialize_message(autoware_trajectory(frame, 3)), 1.0
    )
    assert np.array([read.x_m, read.speed_mps, read.time_s]).tolist() == [
        [0, 2, 4],
        [8] * 3,
        [0, 0.25, 0.5],
    ]


def test_autowares_topics_in_give_its_command_and_predicted_trajectory_out():
    vehicle, planning = messages_of("autoware_vehicle_msgs"), messages_of("autoware_planning_msgs")
    specs = graph.autoware({})
    topics = {ours: theirs.lstrip("/") for ours, theirs in specs[0].remappings.items()}
    odometry, imu = Odometry(), Imu()
    odometry.header.frame_id, imu.linear_acceleration.z = "map", 9.81
    inputs = {
        "odom": odometry,
        "steering_report": vehicle.SteeringReport(),
        "velocity_report": vehicle.VelocityReport(),
        "imu": imu,
        "autoware_trajectory": autoware_trajectory("map", 40),
    }
    with Wire() as wire:
        wire.start(*(spec._replace(remappings=topics) for spec in specs))
        controls = wire.listen(messages_of("autoware_control_msgs").Control, topics["control_cmd"])
        predicted = wire.listen(planning.Trajectory, topics["predicted_trajectory"])
        pairs = [(wire.publisher(type(m), topics[name]), m) for name, m in inputs.items()]
        wire.node.create_timer(0.02, lambda: [publisher.publish(m) for publisher, m in pairs])
        wire.until(lambda: len(controls) > 10 and predicted)
    assert controls[-1].longitudinal.acceleration > 0.5
    assert predicted[-1].points[0].pose.position.x == pytest.approx(0, abs=0.2)  # the rear axle


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
@pytest.mark.parametrize(
    ("speed_mps", "rate_radps", "sent_mps"), [(10.0, 0.1, 10), (-1.0, 0.1, -1), (0.0, 0.1, 0.02)]
)
def test_a_twist_gives_the_steering_angle_back(kind, speed_mps, rate_radps, sent_mps):
    command = BRAKING._replace(speed_mps=speed_mps, steering_rate_radps=rate_radps)
    message = sent(commands.fill_twist(kind(), command, Settings()))
    twist = getattr(message, "twist", message)
    assert twist.linear.x == sent_mps
    assert math.atan(2.8 * twist.angular.z / twist.linear.x) == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("speed_mps", "accel_mps2", "expected"),
    [(10.0, -2.0, (9, -2)), (0.3, -2.0, (0.02, -2)), (-1.0, -0.4, (-1.2, 0.4)), (0, -1, (0, -1))],
)
def test_carla_gets_a_signed_acceleration_and_a_speed_of_0_only_to_stand(
    speed_mps, accel_mps2, expected
):
    command = BRAKING._replace(speed_mps=speed_mps, acceleration_mps2=accel_mps2)
    settings = Settings().updated({"ros.ackermann_acceleration": "signed"})
    kind = messages_of("ackermann_msgs").AckermannDrive
    drive = sent(commands.fill_ackermann(kind(), command, settings))
    assert (drive.speed, drive.acceleration) == pytest.approx(expected)


@pytest.mark.parametrize(("speed_mps", "accel_mps2"), [(20.0, 2.0), (20.0, -4.5), (-2.0, -1.0)])
def test_the_last_command_stops_the_car_in_every_format(speed_mps, accel_mps2):
    last, settings = BRAKING._replace(speed_mps=speed_mps, acceleration_mps2=accel_mps2), Settings()
    stop = commands.stop_command(5.0, last, settings)
    assert stop == Command(5.0, -0.1, 0, 0, 0, 0, -4.5 if accel_mps2 == -4.5 else -2.5)
    assert commands.fill_twist(Twist(), stop, settings) == Twist()
    assert commands.fill_ackermann(anything(), stop, settings).drive.speed == 0
    autoware = commands.fill_autoware_control(anything(), stop, settings).longitudinal
    assert (autoware.velocity, autoware.acceleration) == (0, stop.acceleration_mps2)


def test_the_grip_grid_puts_each_cell_at_its_place():
    grip = RememberedGrip(
        4.0, *np.array([[-6, 1002, 5e4], [10, -2, 2], [0.3, 1.2, 0.5], [0, 0, 0]])
    )
    near, far = (fill_grip_grid(OccupancyGrid(), grip, centre) for centre in (0j, 900 + 0j))
    cells = np.reshape(near.data, (near.info.height, near.info.width))
    assert np.argwhere(cells >= 0).tolist() == [[102, 98]]
    assert (near.info.origin.position.x, near.info.resolution) == (-400, 4)
    assert (friction_in_grid(near, -5, 9), friction_in_grid(far, 1001, -1)) == (0.3, 1.0)
    assert math.isnan(friction_in_grid(near, 1001, -1))
