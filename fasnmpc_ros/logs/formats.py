"""Tells a recording's format by its content, and opens it with the reader for that."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.bag_log import BagLog
from fasnmpc_ros.logs.channels.can_file import CanFile, can_format
from fasnmpc_ros.logs.channels.channel_log import ChannelLog
from fasnmpc_ros.logs.channels.matlab import MatlabFile, is_matlab
from fasnmpc_ros.logs.channels.mdf import MdfFile, is_mdf
from fasnmpc_ros.logs.csv_log import CsvLog
from fasnmpc_ros.logs.log import Log
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.logs.storage import Bag, is_bag
from fasnmpc_ros.settings.parameters import Settings

_HEAD_BYTES = 8192
# By suffix: what a file is that replay cannot read, and how to get one that it can.
_FOREIGN = {
    ".ld .ldx": ("a MoTeC log", "export it from i2 as CSV or MATLAB, with File > Export Data"),
    ".xrk .xrz .drk": ("an AiM log", "export it from RaceStudio's analysis as CSV"),
    ".pds": ("a Cosworth or Pi log", "export it from Pi Toolbox as text or MATLAB"),
    ".rcz": ("a RaceChrono session", "export it from the app as CSV or VBO"),
    ".vbb": ("a binary VBOX log", "convert it to .vbo with Racelogic's software"),
    ".dxd .d7d .dxz": ("a Dewesoft log", "export it from DewesoftX as MDF4, MATLAB or text"),
    ".tdms": ("an NI TDMS file", "export it as CSV with DIAdem, or with the npTDMS package"),
    ".ncom .xcom .rd": ("an OxTS log", "export it from NAVsolve as CSV"),
    ".erg": ("a CarMaker result", "store the results as MDF, or convert it with resutil"),
    ".ulg": ("a PX4 log", "convert it with pyulog's ulog2csv, and join the tables"),
    ".ibt": ("an iRacing log", "export it as CSV with a telemetry viewer"),
    ".kme .kme50 .kme60": ("a Kvaser log", "convert it to ASC or BLF with Kvaser's converter"),
    ".pcap .pcapng": ("a network capture", "export its CAN frames as a candump log"),
    ".mfc .mfe .mfm": ("a packed CANedge log", "convert it with CSS Electronics' mdf2finalized"),
    ".xlsx .xlsm .xls .ods": ("a spreadsheet", "save it as CSV"),
    ".parquet .feather .pkl .pickle .npz .npy .h5 .hdf5": ("a data dump", "write it out as CSV"),
    ".zip .gz .bz2 .xz .7z .tar .tgz .mf4z": ("an archive", "unpack it first"),
    ".dbc": ("a CAN database", "give it with --dbc, beside the log of frames"),
}
_READ = "bags, CSV, VBOX, CAN logs (candump, ASC, BLF, TRC), MDF and MATLAB files"


@contextlib.contextmanager
def open_log(path: Path, options: LogOptions, settings: Settings) -> Iterator[Log]:
    sensors = settings.sensors
    if is_bag(path):
        with Bag(path) as bag:
            try:
                log = BagLog(bag, options, sensors)
            except InputError as error:
                raise InputError(
                    "\n".join((f"cannot replay {path}: {error}", *bag.warnings))
                ) from error
            yield log
        return
    with open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if is_mdf(head):
        # The reading process is killed when it is done, so its scratch files are removed here.
        with tempfile.TemporaryDirectory() as scratch:
            yield ChannelLog(MdfFile(path, options, Path(scratch)), options, sensors)
    elif kind := can_format(head):
        yield ChannelLog(CanFile(path, kind, options), options, sensors)
    elif is_matlab(head, path):
        yield ChannelLog(MatlabFile(path, options, sensors), options, sensors)
    else:
        yield _table(path, head, options, settings)


def _table(path: Path, head: bytes, options: LogOptions, settings: Settings) -> CsvLog:
    """A table may have any name, so a suffix counts only once the file has proved to be none."""
    try:
        return CsvLog(path, options, settings.sensors)
    except InputError as error:
        for suffixes, (what, cure) in _FOREIGN.items():
            if path.suffix.lower() in suffixes.split():
                raise InputError(f"{path} is {what}, which replay cannot read: {cure}") from error
        if b"\0" in head and not head.count(0) > len(head) * 0.45:  # else it may be UTF-16
            raise InputError(f"{error}. Replay reads {_READ}") from error
        if options.databases:
            raise InputError(
                f"{path} is no CAN log in a format that replay reads: {_READ}"
            ) from error
        raise
