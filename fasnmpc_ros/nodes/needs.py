"""What the estimator needs before it can serve a controller, and which topics could give it."""

from collections.abc import Mapping
from typing import NamedTuple

from fasnmpc_ros.estimation.sensors.quality import StreamQuality
from fasnmpc_ros.nodes.wiring import Port, Wiring
from fasnmpc_ros.settings.sensors import SensorsSettings


class _Need(NamedTuple):
    streams: tuple[str, ...]  # of the estimator
    topics: tuple[str, ...]
    autoware_kind: str = ""
    otherwise: str = ""


_NEEDS = {
    "imu": _Need(("imu",), ("imu",), otherwise="without an IMU, set sensors.imu_source to odom"),
    "steering": _Need(
        ("steering",),
        ("joint_states", "steering_report"),
        "autoware_vehicle_msgs/msg/SteeringReport",
        "without that sensor, set sensors.steering_source to command",
    ),
    "speed": _Need(
        ("wheels", "velocity", "pose"),
        ("joint_states", "velocity", "velocity_report"),
        "autoware_vehicle_msgs/msg/VelocityReport",
        "odom would do too",
    ),
    "pose": _Need(("pose",), ("odom", "pose")),
}


def lacking(sensors: SensorsSettings, quality: Mapping[str, StreamQuality]) -> list[str]:
    needed = {
        "imu": sensors.imu_source == "imu",
        "steering": sensors.steering_source == "measured",
        "speed": sensors.complete,
        "pose": True,
    }
    return [
        name
        for name, need in _NEEDS.items()
        if needed[name] and not any(quality[stream].samples for stream in need.streams)
    ]


def explained(names: list[str], ports: Mapping[str, Port], wiring: Wiring) -> list[str]:
    texts = []
    for name in names:
        need = _NEEDS[name]
        own = [ports[topic] for topic in need.topics if topic in ports]
        parts = wiring.silent(own, need.autoware_kind), need.otherwise
        texts.append(f"{name}: {'; '.join(filter(None, parts))}")
    return texts
