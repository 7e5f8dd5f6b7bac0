"""Each preset drives a stand-in for its stack, over DDS on that stack's own topics."""

# ruff: noqa: E402
import signal

import numpy as np
import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

import stand_ins
from foreign_messages import messages_of
from plain_car import VAN, bend
from std_msgs.msg import Bool
from wire import Wire

from fasnmpc_ros import InputError, Settings, msg, read_parameters
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.messages.stamps import seconds
from fasnmpc_ros.nodes.base import ERROR, OK


@pytest.fixture
def wire(monkeypatch):
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    with Wire() as wire:
        yield wire


def short_bend(stack):
    return bend(stack.settings.vehicle.wheelbase_m, radius=4, turn_rad=0.8, straight=1.5)


def test_odometry_and_a_path_are_enough_and_ctrl_c_leaves_a_stop(wire):
    values = {
        **VAN,
        "sensors.steering_source": "command",
        "sensors.imu_source": "odom",
        "actuators.drive": "speed",
        "ros.twist": True,
    }

    class Noisy(stand_ins.StandIn):
        noise, physics = 1.0, {"dead_time_s": 0.06, "steering_lag_s": 0.15}.items()

    stack = Noisy(wire, graph.tracker(Settings().updated(values)))
    beliefs, points = wire.listen(msg.Friction, "friction"), short_bend(stack)
    static = wire.node.create_publisher(
        messages_of("tf2_msgs").TFMessage, "/tf_static", stand_ins.LATCHED
    )
    static.publish(stack.transforms(("map", "odom", 0.5 + 0j, 1.0)))
    stack.send_path(points)
    stack.run_until(lambda: stack.car.yaw > 0.2)
    stack.path_frame = "map"  # the same path, in mid-bend
    stack.send_path(0.5 + points * np.exp(1j))
    stack.drive_to_a_stop()
    predictions = wire.listen(msg.Prediction, "prediction")
    stack.run_until(lambda: predictions)
    assert predictions[-1].header.frame_id == "map"
    assert abs(stack.position - points[-1]) < 0.3
    assert stack.car.worst_error_m(points) < 0.3
    assert not stack.complaints()
    assert msg.Friction.LOST not in {belief.status for belief in beliefs}

    goal = stack.position + 5 * np.exp(1j * stack.car.yaw)
    stack.path_frame = "base_link"
    stack.send_path(np.arange(6) + 0j)
    stack.drive_to_a_stop()
    assert abs(stack.position - goal) < 0.3

    stack.send_path(np.arange(50) + 0j)
    stack.run_until(lambda: stack.car.vx > 1)
    for node in stack.nodes:
        node.send_signal(signal.SIGINT)
    wire.until(lambda: stack.taken[-1].twist.linear.x == 0)
    assert [node.wait(60) for node in stack.nodes] == [0, 0]
    wire.pause(0.1)
    assert (stack.taken[-1].twist.linear.x, stack.taken[-1].twist.angular.z) == (0, 0)


@pytest.mark.parametrize(
    ("preset", "kind"),
    [
        ("f1tenth", stand_ins.F1tenth),
        pytest.param("f1tenth", stand_ins.F1tenthNegated, marks=pytest.mark.slow),
        ("f1tenth_pf", stand_ins.F1tenthLocalised),
        ("f1tenth_gym", stand_ins.F1tenthGym),
        ("ros2_control", stand_ins.Ros2Control),
        ("gazebo", stand_ins.Gazebo),
        ("carla", stand_ins.Carla),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_preset_drives_a_bend_and_stops_at_its_end(wire, preset, kind):
    stack = kind(wire, graph.stack(preset, dict(kind.values)))
    points, wheelbase_m = short_bend(stack), stack.settings.vehicle.wheelbase_m
    stack.send_path(points)
    stack.drive_to_a_stop()
    assert abs(stack.position - points[-1]) < min(0.3, 0.3 * wheelbase_m)
    assert stack.car.worst_error_m(np.insert(points, 0, -stack.offset_m)) < 0.15 * wheelbase_m
    assert not stack.complaints()
    if preset == "carla":
        assert wire.figures("estimator")["imu_position_m"] == "2.00 0.00"


def test_nav2s_plan_is_followed_through_a_drifting_transform_and_a_silence(wire):
    values = {**read_parameters("car_1_10"), "controller.period_s": 0.05}
    stack = stand_ins.Nav2(wire, graph.stack("nav2", {**values, "reference.path_speed_mps": 0.9}))
    stack.localised = False
    stack.route = points = bend(1.0, radius=3.0, straight=2.0)

    def named():
        wire.pause(0.05)  # the transform is given a second of real time to come
        return "no transform from 'odom' to 'map'" in wire.diagnostics("snmpc")[-1].message

    stack.run_until(named)
    assert not stack.taken
    stack.localised = True
    stack.drive_to_a_stop()
    assert abs(stack.position - points[-1]) < 0.1
    assert stack.car.worst_error_m(points) < 0.1
    assert stack.plans >= 5
    assert not stack.complaints()

    stack.localised = False
    stack.run_until(lambda: stack.statuses[-1].mode == msg.Status.STOPPING, most_s=3)
    assert stack.statuses[-1].reason.startswith("the transform from 'odom' to 'map' is 1.")


def test_autoware_engages_holds_on_a_slope_and_reverses(wire):
    topics = {"autoware_trajectory": stand_ins.Autoware.trajectory_topic}
    stack = stand_ins.Autoware(wire, graph.stack("autoware", {}, topics))
    car, points = stack.car, short_bend(stack)
    engaged = wire.listen(Bool, "engaged", stand_ins.LATCHED)
    wire.until(lambda: engaged and not engaged[-1].data)
    stack.set_trajectory(points, 3.0)
    stack.run_until(lambda: stack.taken)
    stack.run_for(3.0)  # longer than the controller would bear a car that does not obey
    states = wire.diagnostics_named("controller_node_exe: control_state")
    assert states[-1].level == OK
    assert {
        (m.longitudinal.velocity, m.longitudinal.acceleration < -3.39) for m in stack.taken
    } == {(0, True)}
    learned = wire.figures("snmpc")
    assert (learned["engaged"], float(learned["learned_motor_gain"])) == ("False", 1)
    assert wire.figures("estimator")["imu_position_m"] == "-0.60 0.00"

    stack.set_mode(autonomous=True)
    wire.until(lambda: engaged[-1].data)
    topic = "/control/trajectory_follower/lateral/predicted_trajectory"
    predictions = wire.listen(stack.planning.Trajectory, topic)
    stack.run_until(lambda: car.vx > 1.5 and predictions)
    ahead = predictions[-1].points
    places = np.array([(p.pose.position.x, p.pose.position.y, p.pose.position.z) for p in ahead])
    assert [seconds(p.time_from_start) for p in ahead] == pytest.approx(0.1 * np.arange(50))
    assert places[:, 2] == pytest.approx(100 + car.grade * places[:, 0], abs=0.02)
    assert np.hypot(*np.diff(places[:, :2].T)).sum() > 4.5 * car.vx
    stack.drive_to_a_stop()
    stack.run_for(1.0)
    assert abs(car.at - points[-1]) < 0.3
    assert min(point.real for point in car.track) > -0.1
    assert stack.taken[-1].longitudinal.acceleration < -3.4 - 9.81 * car.grade

    back = car.at - np.arange(0, 3.1, 0.5) * np.exp(1j * car.yaw)
    stack.set_trajectory(back, -1.0)
    stack.drive_to_a_stop()
    assert (car.gear, abs(car.at - back[-1]) < 0.3) == (-1, True)
    assert not stack.complaints()

    stack.trajectory = None
    stack.run_until(lambda: stack.statuses[-1].mode == msg.Status.STOPPING)
    stack.run_for(0.3)
    wire.until(
        lambda: wire.diagnostics_named("controller_node_exe: control_state")[-1].level == ERROR
    )


@pytest.mark.parametrize(
    ("preset", "distribution", "topic", "stamped"),
    [
        ("ros2_control", "humble", "/ackermann_steering_controller/reference_unstamped", False),
        ("ros2_control", "jazzy", "/ackermann_steering_controller/reference", True),
        ("nav2", "jazzy", "/cmd_vel", False),
        ("nav2", "kilted", "/cmd_vel", True),
    ],
)
def test_the_twist_is_the_one_that_the_distribution_takes(
    monkeypatch, preset, distribution, topic, stamped
):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    _, snmpc = graph.stack(preset, {})
    assert (snmpc.remappings["cmd_vel"], snmpc.parameters.get("ros.stamped", True)) == (
        topic,
        stamped,
    )


def test_no_rehearsal_has_a_real_road_whatever_the_cars_file_says():
    real = Settings().updated({"reference.simulated_road": False})
    for nodes in (
        graph.simulation(real),
        graph.replay(real, {}, True),
        graph.stack("f1tenth_gym", {}),
    ):
        assert nodes[1].parameters["reference.simulated_road"]
    assert "reference.simulated_road" not in graph.stack("f1tenth", {})[1].parameters


def test_the_users_values_win_and_a_wrong_preset_is_named():
    values = {"vehicle.cog_to_rear_m": 1.1, "sensors.imu_source": "imu"}
    estimator, _ = graph.stack("f1tenth", values, {"odom": "/pf/pose/odom"})
    settings = Settings().updated(estimator.parameters)
    assert (settings.vehicle.base_link_to_cog_m, settings.sensors.imu_source) == (1.1, "imu")
    assert (settings.vehicle.mass_kg, estimator.remappings["odom"]) == (3.74, "/pf/pose/odom")
    with pytest.raises(InputError, match="there are autoware, f1tenth"):
        graph.stack("apollo", {})
