"""Writes samples as bags and tables."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fasnmpc_ros import ImuSample, SteeringSample

START_S = 1_700_000_000
VENDOR = "std_msgs/Header header\nfloat64[2] angles"


def messages(stream, store, vendor=False):
    types = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    vector, none = types["Vector3"], np.zeros(0)
    for sample in stream:
        time_ns = START_S * 10**9 + round(sample.stamp_s * 1e6) * 1000
        numbered = {"seq": 0} if "seq" in types["Header"].__annotations__ else {}
        header = types["Header"](
            **numbered,
            stamp=store.types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9)),
            frame_id="",
        )
        if isinstance(sample, ImuSample):
            zeros, level = np.zeros(9), types["Quaternion"](0, 0, 0, 1)
            yield (
                "/car/imu/data",
                time_ns,
                types["Imu"](
                    header, level, zeros, vector(*sample.gyro), zeros, vector(*sample.accel), zeros
                ),
            )
        elif isinstance(sample, SteeringSample) and vendor:
            yield (
                "/can",
                time_ns,
                types["Steer"](header, np.array([0.0, -np.degrees(sample.angle)])),
            )
        elif isinstance(sample, SteeringSample):
            yield (
                "/joints",
                time_ns,
                types["JointState"](header, ["steering"], np.array([sample.angle]), none, none),
            )
        else:
            yield (
                "/speed",
                time_ns,
                types["TwistStamped"](
                    header, types["Twist"](vector(sample.speed, 0, 0), vector(0, 0, 0))
                ),
            )


def write_bag(path, stream, storage="MCAP", compression=None, vendor=False, twin_imu=False):
    ros1 = storage == "ROS1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(VENDOR, "vendor_msgs/msg/Steer"))
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 50_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    serialise, connections = store.serialize_ros1 if ros1 else store.serialize_cdr, {}
    with writer:
        for order, (topic, time_ns, message) in enumerate(messages(stream, store, vendor)):
            for name in (topic, "/camera/imu/data")[: 1 + (twin_imu and "imu" in topic)]:
                if name not in connections:
                    connections[name] = writer.add_connection(
                        name, message.__msgtype__, typestore=store
                    )
                writer.write(
                    connections[name], time_ns + order % 3, serialise(message, message.__msgtype__)
                )
    return path


def table_text(stream):
    lines = ["t,accel_x,accel_y,yaw_rate,steering,speed"]
    for steering, speed, imu in zip(*[iter(stream)] * 3, strict=True):
        numbers = *imu.accel[:2], imu.gyro[2], steering.angle, speed.speed
        lines.append(",".join((f"{START_S + imu.stamp_s:.2f}", *map(repr, numbers))))
    return "\n".join(lines) + "\n"
