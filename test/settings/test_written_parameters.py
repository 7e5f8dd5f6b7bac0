"""Parameter files that we write are read back as they were, by us and by ROS."""

import pytest

from fasnmpc_ros import Settings, read_parameters
from fasnmpc_ros.settings.files import parameter_text

VALUES = {
    **Settings().values(),
    "vehicle.mass_kg": 1500,
    "sensors.gyro_std_radps": 1e-5,
    "sensors.steering_joints": ("y", "1e3", 'a: "b" # \u00e4\n'),
    "estimator.seed": 3.0,
    "ros.map_frame": "on",
}


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "car.yaml"
    path.write_text(parameter_text(VALUES, {"vehicle.mass_kg": "laden"}, ["A car."]))
    return path


def test_we_read_every_parameter_back(file):
    assert Settings().updated(read_parameters(file)) == Settings().updated(VALUES)


def test_ros_reads_every_parameter_back_in_its_type(file):
    rclpy = pytest.importorskip("rclpy")
    context = rclpy.Context()
    rclpy.init(args=["--ros-args", "--params-file", str(file)], context=context)
    node = rclpy.create_node(
        "snmpc", context=context, automatically_declare_parameters_from_overrides=True
    )
    try:
        for name, value in Settings().updated(VALUES).values().items():
            read = node.get_parameter(name).value
            read = tuple(read) if isinstance(value, tuple) else read
            assert (read, type(read)) == (value, type(value)), name
    finally:
        node.destroy_node()
        rclpy.shutdown(context=context)
