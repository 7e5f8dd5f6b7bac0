"""CAN, MDF and MATLAB files give back the signals that were put into them."""

import importlib.util
import math

import can
import h5py
import numpy as np
import pytest
import scipy.io
from asammdf import MDF, Signal
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fasnmpc_ros import ImuSample, InputError, Settings, SpeedSample, SteeringSample
from fasnmpc_ros.logs.formats import open_log
from fasnmpc_ros.logs.signals import LogOptions

TIME_S = np.arange(400) * 0.01
YAW_DEGPS, LATERAL_G = np.round(9 * np.sin(TIME_S), 2), np.round(0.3 * np.sin(TIME_S), 3)
STEERING_DEG, LEFT_KMH = np.round(5 * np.cos(TIME_S[::2]), 1), 36.0 + np.arange(200)
SPEEDS = {"speed": "Left,Right"}
DBC = """VERSION ""
BU_: ECU
BO_ 256 Imu: 4 ECU
 SG_ YawRate : 0|16@1- (0.01,0) [0|0] "\u00b0/s" ECU
 SG_ LatAccel : 23|16@0- (0.001,0) [0|0] "G" ECU
BO_ 2566848513 Chassis: 8 ECU
 SG_ SteeringAngle : 0|16@1- (0.1,0) [0|0] "Unit_DegreOfArc" ECU
 SG_ Left : 16|16@1+ (1,0) [0|0] "km/h" ECU
 SG_ Right : 32|16@1+ (1,0) [0|0] "kph" ECU
BO_ 300 Absent: 2 ECU
 SG_ YawRate : 0|16@1- (1,0) [0|0] "rad/s" ECU
VAL_ 2566848513 Left 65535 "SNA" ;
"""
CHASSIS = 0x18FF0001


def frames():
    """Packed without cantools. Rows: time, identifier, data."""

    def packed(value, order="little"):
        return round(value).to_bytes(2, order, signed=True)

    for k, t in enumerate(TIME_S):
        yield t, 0x100, packed(100 * YAW_DEGPS[k]) + packed(1000 * LATERAL_G[k], "big")
        yield t, 0x7FF, b"other"
        if k % 2 == 0:
            numbers = 10 * STEERING_DEG[k // 2], LEFT_KMH[k // 2], LEFT_KMH[k // 2] + 2, 0
            yield t, CHASSIS, b"".join(map(packed, numbers))


def write_can(path, rows=None):
    with can.Logger(path) as log:
        for t, identifier, data in rows or frames():
            kind = {"is_extended_id": identifier > 0x7FF, "channel": 0}
            log(can.Message(1.7e9 + t, identifier, data=data, **kind))
    return path


def write_mdf(path, version="4.10", invalid=None, **saving):
    mdf = MDF(version=version)
    yaw_rate = Signal(YAW_DEGPS, TIME_S, "deg/s", "YawRate", invalidation_bits=invalid)
    mdf.append([yaw_rate, Signal(LATERAL_G, TIME_S, "g", "LatAccel")])
    slow = ("SteeringAngle", STEERING_DEG, "deg"), ("Left", LEFT_KMH, "km/h")
    slow += (("Right", (LEFT_KMH + 2) / 3.6, "m/s"),)
    mdf.append([Signal(values, TIME_S[::2], unit, name) for name, values, unit in slow])
    saved = mdf.save(path, **saving)
    mdf.close()
    return saved


def structs():
    return {
        "imu": {"time": TIME_S, "yawRate_degps": YAW_DEGPS, "ay_g": LATERAL_G},
        "Steering": {"Time": TIME_S[::2], "Value": STEERING_DEG, "Units": "deg"},
        "wheels": {"t_ms": 1000 * TIME_S[::2], "Left_kph": LEFT_KMH, "Right_kph": LEFT_KMH + 2},
    }


def write_matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, fields in structs().items():
            for field, value in fields.items():
                is_text = isinstance(value, str)
                data = np.array([[ord(c)] for c in value], "u2") if is_text else value[None]
                array = file.create_dataset(f"{name}/{field}", data=data)
                array.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.fixture
def dbc(tmp_path):
    (tmp_path / "car.dbc").write_text(DBC, "cp1252")
    return {"databases": (tmp_path / "car.dbc",), "sources": SPEEDS}


def read(path, **options):
    with open_log(path, LogOptions(**options), Settings()) as log:
        return list(log.samples()), log.warnings()[:-1]  # the last is about accel_x


def assert_signals(samples, share=1.0):
    """At their own rates, and in SI units. `share` is how much of them must be there at least."""
    imu = [(s.stamp_s, s.accel[1], s.gyro[2]) for s in samples if isinstance(s, ImuSample)]
    steering, speed = ([s for s in samples if type(s) is k] for k in (SteeringSample, SpeedSample))
    for found, wanted in (
        (imu, (TIME_S, 9.80665 * LATERAL_G, np.radians(YAW_DEGPS))),
        (steering, (TIME_S[::2], np.radians(STEERING_DEG))),
        (speed, (TIME_S[::2], (LEFT_KMH + 1) / 3.6)),
    ):
        rows, wanted = np.array(found), np.transpose(wanted)
        rows[:, 0] -= imu[0][0]
        assert len(rows) >= share * len(wanted)
        np.testing.assert_allclose(rows, wanted[: len(rows)], atol=1e-5)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc"])
def test_can_logs_whatever_their_name(tmp_path, dbc, suffix):
    path = write_can(tmp_path / f"drive{suffix}").rename(tmp_path / "drive.csv")
    samples, warnings = read(path, **dbc)
    assert_signals(samples)
    assert warnings == []


def test_what_candump_prints_needs_its_times(tmp_path, dbc):
    lines = [
        (f"({1.7e9 + t:.6f})", f" can0  {i:03X}   [{len(data)}]  {data.hex(' ').upper()}\n")
        for t, i, data in frames()
    ]
    (tmp_path / "dump").write_text("".join(map(" ".join, lines)))
    assert_signals(read(tmp_path / "dump", **dbc)[0])
    (tmp_path / "dump").write_text("".join(line for _, line in lines))
    with pytest.raises(InputError, match="candump -L"):
        read(tmp_path / "dump", **dbc)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_a_can_log_that_is_cut_short_yields_what_it_holds(tmp_path, dbc, suffix):
    path = write_can(tmp_path / f"drive{suffix}")
    path.write_bytes(path.read_bytes()[: round(0.7 * path.stat().st_size)].rstrip())
    samples, warnings = read(path, **dbc)
    assert_signals(samples, share=0.5)
    assert "cut short" in warnings[0]


def test_bad_lines_other_buses_and_invalid_values_are_left_out(tmp_path, dbc):
    path = write_can(tmp_path / "drive.log")
    lines = path.read_text().splitlines(keepends=True)
    lines[500:500] = "interface down\n", "(1700000001.995) can1 100#FF7FFF7F\n"
    path.write_text("".join([*lines, "(1700000004.0) can0 18FF0001#0000FFFF\n"]))
    samples, warnings = read(path, **dbc)
    assert isinstance(samples.pop(), SteeringSample)  # and no speed of 65535 km/h
    assert_signals(samples)
    assert all(w in " ".join(warnings) for w in ("first line 501", "--map can=BUS", "shorter"))
    with pytest.raises(InputError, match="no bus 'can7'; there are can0, can1"):
        read(path, **dbc | {"sources": {"can": "can7"}})


def test_j1939_frames_count_whatever_their_sender(tmp_path, dbc):
    protocol = 'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";\n'
    text = f'{DBC}{protocol}BA_DEF_DEF_ "VFrameFormat" "StandardCAN";\n'
    dbc["databases"][0].write_text(text + 'BA_ "VFrameFormat" BO_ 2566848513 3;\n', "utf-8")
    rows = [(t, 0x0CFF00FE if i == CHASSIS else i, data) for t, i, data in frames()]
    assert_signals(read(write_can(tmp_path / "truck.log", rows), **dbc)[0])


def test_frames_in_a_bag_without_its_definitions(tmp_path, dbc):
    store, kind = get_typestore(Stores.ROS2_JAZZY), "can_msgs/msg/Frame"
    fields = "uint32 id\nbool is_rtr\nbool is_extended\nbool is_error\nuint8 dlc\nuint8[8] data"
    store.register(get_types_from_msg(f"std_msgs/Header header\n{fields}", kind))
    header = store.types["std_msgs/msg/Header"](
        store.types["builtin_interfaces/msg/Time"](0, 0), ""
    )
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/from_can_bus", kind, msgdef="", rihs01="RIHS01_")
        for t, identifier, data in frames():
            payload = np.frombuffer(data.ljust(8, b"\0"), np.uint8)
            flags = False, identifier > 0x7FF, False
            message = store.types[kind](header, identifier, *flags, len(data), payload)
            writer.write(connection, round(1e9 * (1 + t)), store.serialize_cdr(message, kind))
    assert_signals(read(tmp_path / "bag", **dbc)[0])
    with pytest.raises(InputError, match="--dbc FILE"):
        read(tmp_path / "bag")
    with pytest.raises(InputError, match=r"likely for speed: .*Chassis\.Left \[km/h\]"):
        read(tmp_path / "bag", databases=dbc["databases"])


def test_frames_in_an_mdf_file(tmp_path, dbc):
    times, identifiers, payloads = zip(*frames(), strict=True)
    fields = {
        "ID": np.array(identifiers, "u4"),
        "DataLength": np.array([len(data) for data in payloads], "u1"),
        "DataBytes": np.array([list(data.ljust(8, b"\0")) for data in payloads], "u1"),
    }
    mdf = MDF()
    mdf.append([Signal(v, np.array(times), name=f"CAN_DataFrame.{n}") for n, v in fields.items()])
    path = mdf.save(tmp_path / "frames.mf4")
    assert_signals(read(path, **dbc)[0])
    with pytest.raises(InputError, match="--dbc FILE"):
        read(path)


@pytest.mark.parametrize(("version", "compression"), [("4.10", 0), ("4.10", 2), ("3.30", 0)])
def test_mdf_files(tmp_path, version, compression):
    path = write_mdf(tmp_path / "drive.mf4", version, compression=compression)
    samples, warnings = read(path, sources=SPEEDS)
    assert_signals(samples)
    assert warnings == []


def test_a_sample_that_an_mdf_file_calls_invalid_is_left_out(tmp_path):
    path = write_mdf(tmp_path / "drive.mf4", invalid=TIME_S >= 3)
    samples, _ = read(path, sources=SPEEDS)
    assert sum(isinstance(sample, ImuSample) for sample in samples) == 300
    assert_signals(samples, share=0.75)


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_matlab_structs_with_their_own_times(tmp_path, version):
    path = tmp_path / "drive.mat"
    if version == "7.3":
        write_matlab_73(path)
    else:
        scipy.io.savemat(path, structs(), do_compression=version == "7")
    assert_signals(read(path, sources={"speed": "wheels.Left_kph,Right_kph"})[0])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged or cut short"):
        read(path)


def test_a_matlab_matrix_goes_by_its_columns(tmp_path):
    table = np.column_stack((TIME_S, LATERAL_G, YAW_DEGPS, np.ones(400), np.full(400, 7.0)))
    scipy.io.savemat(tmp_path / "old.mat", {"log": table}, format="4")
    signals = "t", "accel_y", "yaw_rate", "steering", "speed"
    sources = {signal: f"log({k})" for k, signal in enumerate(signals, 1)}
    samples, _ = read(tmp_path / "old.mat", sources=sources, units={"steering": "deg"})
    assert samples[-3:-1] == [(TIME_S[-1], math.radians(1)), (TIME_S[-1], 7.0)]
    with pytest.raises(InputError, match="no time for the 400 samples"):
        read(tmp_path / "old.mat", sources=sources | {"t": ""})


def test_a_signal_that_is_not_found_gets_its_likely_channels(tmp_path):
    path = write_mdf(tmp_path / "drive.mf4")
    with pytest.raises(InputError, match=r"likely for steering: \w+\.SteeringAngle \[deg\]"):
        read(path, sources={"steering": "SteeringAngel", **SPEEDS})


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = write_mdf(tmp_path / "drive.mf4")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"extra `logs`.*pip install asammdf"):
        read(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("lap.ld", b"\x40\0\0\0\0\0\0\0\x48\x34\0\0", "MoTeC log.*export it from i2"),
        ("lap.XRK", b"<hCNF\0\x10\0\0\1>", "AiM log.*RaceStudio"),
        ("lap.bin", b"\1\2\0\0\3\4\5\6\7\1", "Replay reads bags, CSV"),
        ("lap.mf4", b"MDF     4.10    " + bytes(60), "damaged or cut short"),
        ("lap.log", b"(1.0) can0 100#00\n", "--dbc FILE"),
    ],
)
def test_a_file_that_cannot_be_read_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)
