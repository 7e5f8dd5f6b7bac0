"""The real nodes, each in its own process, over DDS on loopback."""

# ruff: noqa: E402
import math
import re
import signal

import numpy as np
import pytest
from commands import ROOT, refusal_of, skip_module_without_ros

skip_module_without_ros()

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from recordings import motion, samples
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from visualization_msgs.msg import MarkerArray
from wire import Wire

from fasnmpc_ros import Controller, Estimator, Settings, msg, scenario
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.graph import NodeSpec
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.stamps import seconds, set_stamp
from fasnmpc_ros.nodes.base import LATCHED_QOS

FOR_A_PLANNER = {"sim.publish_trajectory": False, "sim.start_from_rest": True}


@pytest.fixture
def wire():
    with Wire() as wire:
        yield wire


def set_parameter(wire, name, value):
    request = [Parameter(name, value=value).to_parameter_msg()]
    return wire.call(SetParameters, "snmpc/set_parameters", parameters=request).results[0]


def test_a_planner_with_standard_messages_drives_the_car_and_stops_it(wire):
    wire.start(*graph.simulation(scenario(values={**FOR_A_PLANNER, "reference.path_speed_mps": 4})))
    odometry, markers, predictions = (
        wire.listen(Odometry, "odom"),
        wire.listen(MarkerArray, "markers"),
        wire.listen(msg.Prediction, "prediction"),
    )
    commands, publisher = (
        wire.listen(msg.Command, "command", LATCHED_QOS),
        wire.publisher(Path, "path"),
    )
    path = Path(poses=[PoseStamped() for _ in range(21)])
    for x, pose in enumerate(path.poses):
        pose.pose.position.x, pose.pose.position.y = float(x), 1 - math.cos(math.pi * x / 20)
    wire.until(lambda: odometry)
    path.header.frame_id = "odom"
    publisher.publish(path)
    wire.until_said("snmpc", "it is in frame 'odom', but the pose is in 'map'")
    assert not commands
    path.header.frame_id = "map"
    wire.node.create_timer(0.1, lambda: publisher.publish(path))
    wire.until(lambda: odometry[-1].twist.twist.linear.x > 3)
    assert {marker.ns for marker in markers[-1].markers} == {"path", "two_sigma"}
    assert predictions[-1].lateral_std_m[-1] > predictions[-1].lateral_std_m[0]
    wire.until(lambda: odometry[-1].twist.twist.linear.x < 1e-3)
    end = odometry[-1].pose.pose.position
    assert math.hypot(end.x - 20, end.y - 2) < 0.3


def test_the_grip_that_was_found_is_published_and_stored_at_the_end(wire, tmp_path):
    settings = scenario(values={"reference.grip_map_file": str(tmp_path / "grip.json")})
    nodes = wire.start(*graph.simulation(settings))
    grids = wire.listen(OccupancyGrid, "grip_map")
    wire.until(lambda: grids and max(grids[-1].data) > 20)
    for node in nodes:
        node.terminate()
        assert node.wait(10) == 0
    assert 0.2 < Controller(settings).remembered_grip().friction.max() < 0.95
    path = settings.reference.grip_map_file
    assert "simulated or replayed" in refusal_of("snmpc", f"reference.grip_map_file:={path}")


def test_the_example_planner_sets_its_speed_by_the_friction(wire):
    wire.start(NodeSpec("example_planner", {}, {}))
    plans, odom, friction = (
        wire.listen(msg.Trajectory, "trajectory"),
        wire.publisher(Odometry, "odom"),
        wire.publisher(msg.Friction, "friction"),
    )
    hints = wire.listen(msg.GripHint, "grip_hint")
    belief = msg.Friction(usable=np.array([0.9, 0.9]))
    wire.node.create_timer(0.01, lambda: (odom.publish(Odometry()), friction.publish(belief)))
    wire.until(lambda: plans and plans[-1].speed_mps[0] == 19)
    belief.usable, belief.usable_std = np.array([0.3, 0.4]), np.array([0.05, 0.05])
    wire.until(lambda: plans[-1].speed_mps[0] < 11)
    assert plans[-1].speed_mps[0] == pytest.approx(math.sqrt(0.6 * 0.218 * 9.81 / 0.0108), abs=0.15)
    wire.until(lambda: hints)
    own.grip_hint_from(hints[-1], 1.0).check()


def test_bad_messages_and_a_killed_estimator_end_in_recovery(wire):
    specs = graph.simulation(scenario(values={"sim.speed_mps": 12}))
    estimator, *_ = wire.start(*specs)
    statuses, truth = (
        wire.listen(msg.Status, "status"),
        wire.listen(msg.State, "ground_truth/state"),
    )
    wire.until(lambda: truth and truth[-1].x_m > 15)
    many = np.arange(500_000.0).tolist()
    wire.publisher(msg.Trajectory, "trajectory").publish(msg.Trajectory(x_m=many, y_m=many))
    wire.until_said("snmpc", "500000 points; the limit is 10000")
    assert {status.mode for status in statuses[-10:]} == {msg.Status.TRACKING}
    estimator.kill()
    wire.until_said("snmpc", "stopping: state is")
    states = wire.publisher(msg.State, "state")
    # Again and again, because a best-effort reader misses what comes before it has matched.
    timer = wire.node.create_timer(0.05, lambda: states.publish(msg.State(x_m=math.nan)))
    wire.until_said("snmpc", "refused a state")
    timer.cancel()
    wire.start(specs[0])
    wire.until(lambda: truth[-1].vx_mps < 11.5)
    wire.until(lambda: statuses[-1].mode == msg.Status.TRACKING and truth[-1].vx_mps > 11.9)
    assert (
        float({v.key: v.value for v in wire.diagnostics("vehicle_sim")[-1].values}["score"]) < 0.05
    )


def test_the_car_does_not_leave_while_the_estimator_is_held_up(wire):
    estimator_spec, snmpc, car = graph.simulation(scenario())
    estimator, _ = wire.start(estimator_spec, snmpc)
    statuses, imu = wire.listen(msg.Status, "status"), wire.listen(Imu, "imu")
    truth = wire.listen(msg.State, "ground_truth/state")
    wire.until(lambda: statuses and statuses[-1].connected)
    estimator.send_signal(signal.SIGSTOP)
    try:
        wire.start(car)
        wire.until(lambda: len(imu) > 50)
        assert not truth
    finally:
        estimator.send_signal(signal.SIGCONT)
    wire.until(lambda: truth and statuses[-1].mode == msg.Status.TRACKING)


def test_parameters_are_described_checked_and_changed_while_driving(wire):
    _, snmpc, car = graph.simulation(scenario("oracle"))
    wire.start(
        snmpc._replace(parameters={**snmpc.parameters, "vehicle.mass_kg": 2100, "wheel_base": 2.8}),
        car,
    )
    commands = wire.listen(msg.Command, "command")
    mass, speed = wire.call(
        DescribeParameters,
        "snmpc/describe_parameters",
        names=["vehicle.mass_kg", "vehicle.max_speed_mps"],
    ).descriptors
    assert (mass.read_only, speed.read_only, speed.floating_point_range[0].to_value) == (
        True,
        False,
        150,
    )
    assert "Mass" in mass.description
    assert not set_parameter(wire, "vehicle.mass_kg", 900.0).successful
    assert "needs 2 numbers" in set_parameter(wire, "controller.input_weights", [1.0]).reason
    assert not set_parameter(wire, "vehicle.max_speed_mps", 1000).successful
    assert set_parameter(wire, "controller.input_weights", [2, 1]).successful
    wire.until(lambda: commands)
    assert set_parameter(wire, "vehicle.max_speed_mps", 17).successful
    wire.until(lambda: commands[-1].speed_mps <= 17)
    assert (
        wire.call(GetParameters, "snmpc/get_parameters", names=["vehicle.max_speed_mps"])
        .values[0]
        .integer_value
        == 17
    )


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("vehicle.mass:=1500", "did you mean 'vehicle.mass_kg'"),
        ("mass_kg:=1500", "did you mean 'vehicle.mass_kg'"),
        ("estimator.name:=kalman", "estimator.name must be one of"),
    ],
)
def test_a_node_refuses_a_wrong_parameter_by_name(assignment, cause):
    assert cause in refusal_of("estimator", assignment)


def test_a_recording_played_over_dds_on_its_own_clock_agrees_with_the_offline_result(wire):
    topics = {"imu": "imu/data"}
    specs = graph.replay(Settings(), topics, shadow=True)
    wire.start(*(spec._replace(parameters={"use_sim_time": True}) for spec in specs))
    states, statuses = (
        wire.listen(msg.State, "replay/state"),
        wire.listen(msg.Status, "replay/status"),
    )
    outputs = [
        wire.publisher(*pair)
        for pair in ((JointState, "joint_states"), (TwistStamped, "velocity"), (Imu, "imu/data"))
    ]
    clock, offline, expected = wire.publisher(Clock, "/clock"), Estimator(), {}
    wire.until(lambda: wire.node.count_publishers(f"/{wire.namespace}/replay/state"))
    stream = samples(motion("snow"), start_s=1.7e9)[:2400]
    for k, (steering, speed, sample) in enumerate(zip(*[iter(stream)] * 3, strict=True)):
        joints, twist, imu, tick = (
            JointState(name=["steering"], position=[steering.angle]),
            TwistStamped(),
            Imu(),
            Clock(),
        )
        twist.twist.linear.x, imu.angular_velocity.z = speed.speed, sample.gyro[2]
        imu.linear_acceleration.x, imu.linear_acceleration.y, imu.linear_acceleration.z = (
            sample.accel
        )
        for publisher, message in zip(outputs, (joints, twist, imu), strict=True):
            set_stamp(message.header.stamp, sample.stamp_s)
            publisher.publish(message)
        set_stamp(tick.clock, sample.stamp_s)
        clock.publish(tick)
        if [offline.add(s) for s in (steering, speed, sample)][-1]:
            expected[round(sample.stamp_s, 2)] = offline.state().sideslip_rad
        wire.pause(0.004)
        if k > 200:  # best-effort queues must not overflow on a busy machine
            wire.until(
                lambda stamp_s=sample.stamp_s: (
                    states and seconds(states[-1].header.stamp) > stamp_s - 0.3
                )
            )
    errors = [
        state.sideslip_rad - expected[round(seconds(state.header.stamp), 2)] for state in states
    ]
    assert len(errors) > 550
    assert math.degrees(np.sqrt(np.mean(np.square(errors[300:])))) < 0.15
    assert statuses[-1].reason == "waiting for state, trajectory"
    assert seconds(statuses[-1].header.stamp) == pytest.approx(1.7e9 + 5, abs=5)
    assert not wire.node.count_publishers(f"/{wire.namespace}/command")


def test_the_manual_lists_the_topics_that_the_nodes_have(wire):
    wire.start(
        *graph.simulation(scenario(values={**FOR_A_PLANNER, "sim.publish_trajectory": True}))
    )
    wire.until_said("snmpc", "tracking")
    manual = (ROOT / "docs" / "reference.md").read_text()
    rows = re.findall(
        r"(?m)^\| `([\w/]+)` \| `(\w+)/(\w+)` \|.*\| +\|$", manual
    )  # with no condition
    prefix = f"/{wire.namespace}/"
    topics = {
        name.removeprefix(prefix): kinds[0]
        for name, kinds in wire.node.get_topic_names_and_types()
        if name.startswith(prefix)
    }
    assert topics == {name: f"{package}/msg/{kind}" for name, package, kind in rows}
