"""Bags that embed no definitions, as Humble's do not. Their bytes are packed here by hand."""

import math
import sqlite3
import struct

import pytest
from bags import write_bag
from commands import DATA, needs_data

from fasnmpc_ros import Command, ImuSample, InputError, Settings, SpeedSample, SteeringSample
from fasnmpc_ros.logs.replay import open_log
from fasnmpc_ros.logs.signals import LogOptions

STREAM = [SteeringSample(0, 0), SpeedSample(0, 1), ImuSample(0, (0, 0, 9.8), (0, 0, 0))]
STAMP = struct.pack("<iI", 7, 500_000_000)
HEADER = STAMP + struct.pack("<I4s", 4, b"car")
NAN = math.nan


def floats(*values):
    return struct.pack(f"<{len(values)}f", *values)


def doubles(*values):
    return struct.pack(f"<{len(values)}d", *values)


def read(tmp_path, kind, payload, **options):
    """What the one message of this type gives."""
    folder = tmp_path / f"bag{len(list(tmp_path.iterdir()))}"
    file = next(write_bag(folder, STREAM, "SQLITE3").glob("*.db3"))
    with sqlite3.connect(file) as database:
        database.execute("INSERT INTO topics VALUES (9, '/extra', ?, 'cdr', '', '')", (kind,))
        row = 7_500_000_000, b"\0\1\0\0" + payload
        database.execute("INSERT INTO messages VALUES (99, 9, ?, ?)", row)
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    database.close()
    with open_log(file, LogOptions(**options), Settings()) as log:
        return [entry for entry in log.samples() if entry.stamp_s == 7.5], log.warnings()


@pytest.mark.parametrize(
    ("kind", "payload", "sources", "expected"),
    [
        (
            "ackermann_msgs/msg/AckermannDriveStamped", HEADER + floats(0.25, 1, 3, 2, 0), {},
            Command(7.5, 0.25, NAN, NAN, NAN, 3, NAN),
        ),
        (
            "autoware_control_msgs/msg/Control",
            STAMP * 4 + floats(0.25, 1) + b"\1\0\0\0" + STAMP * 2 + floats(3, -2, 0) + b"\1\0", {},
            Command(7.5, 0.25, NAN, NAN, NAN, 3, -2),
        ),
        (
            "autoware_auto_control_msgs/msg/AckermannControlCommand",
            STAMP * 2 + floats(0.25, 1) + STAMP + floats(3, -2, 0), {},
            Command(7.5, 0.25, NAN, NAN, NAN, 3, -2),
        ),
        (
            "fasnmpc_ros/msg/Command", HEADER + doubles(1, 2, 3, 4, 5, 6), {},
            Command(7.5, 1, 2, 3, 4, 5, 6),
        ),
        (
            "autoware_vehicle_msgs/msg/SteeringReport", STAMP + floats(0.25), {},
            SteeringSample(7.5, 0.25),
        ),
        (
            "autoware_auto_vehicle_msgs/msg/VelocityReport", HEADER + floats(3, 1, 2),
            {"velocity": "/extra"}, SpeedSample(7.5, 3),
        ),
        (
            "vesc_msgs/msg/VescImuStamped", HEADER + doubles(*range(16)), {"imu": "/extra"},
            ImuSample(7.5, (3, 4, 5), (6, 7, 8)),
        ),
        (
            "vesc_msgs/msg/VescStateStamped",
            HEADER + doubles(*range(13)) + bytes(16) + doubles(0) + bytes(8) + doubles(*range(5)),
            {"speed": "/extra:state.speed"}, SpeedSample(7.5, 7),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_common_vehicle_types_are_known(tmp_path, kind, payload, sources, expected):
    (entry,), warnings = read(tmp_path, kind, payload, sources=sources)
    assert (type(entry), warnings) == (type(expected), [])
    assert entry == expected or entry == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("below", ["", "src/vendor_msgs/msg"])
def test_any_other_type_is_read_with_a_folder_of_msg_files(tmp_path, below):
    message = tmp_path, "vendor_msgs/msg/Eps", HEADER + floats(0.5, 0.25)
    sources = {"steering": "/extra:rack.angle"}
    with pytest.raises(InputError, match=r"vendor_msgs's Eps\.msg with --messages"):
        read(*message, sources=sources)
    folder = tmp_path / "workspace" / below
    folder.mkdir(parents=True)
    options = {"sources": sources, "message_folders": (tmp_path / "workspace",)}
    with pytest.raises(InputError, match=r"no folder with \.msg files"):
        read(*message, **options)
    (folder / "Eps.msg").write_text(
        "std_msgs/Header header\r\nRack rack # 1\u00b0\r\n", "utf-8-sig"
    )
    with pytest.raises(InputError, match=r"Rack\.msg"):
        read(*message, **options)
    (folder / "Rack.msg").write_text("float32 torque\nfloat32 angle")
    assert read(*message, **options) == ([SteeringSample(7.5, 0.25)], [])


def test_another_version_of_a_known_type_is_named(tmp_path):
    kind = "ackermann_msgs/msg/AckermannDriveStamped"
    entries, warnings = read(tmp_path, kind, HEADER + doubles(*range(5)))
    assert (entries, warnings) == ([], [f"1 messages on /extra could not be decoded as {kind}"])


@needs_data
def test_an_embedded_idl_may_include_other_files():
    with open_log(DATA / "awkward" / "idl_definitions.db3", LogOptions(), Settings()) as log:
        angles = [sample.angle for sample in log.samples() if isinstance(sample, SteeringSample)]
        assert log.warnings() == []
    assert 0.005 < max(angles) < 0.5


@needs_data
def test_a_humble_bag_gives_its_ackermann_steering():
    options = LogOptions({"steering": "/ackermann_cmd:drive.steering_angle"})
    with open_log(DATA / "awkward" / "humble_ackermann.db3", options, Settings()) as log:
        angles = [entry.angle for entry in log.samples() if isinstance(entry, SteeringSample)]
        assert log.warnings() == []
    assert 0.01 < max(angles) < 0.1
