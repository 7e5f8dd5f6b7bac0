"""The names under which loggers keep our signals, and which signals a replay needs."""

import difflib
import re
from collections.abc import Collection, Iterable

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Column
from fasnmpc_ros.files.units import unit_factor
from fasnmpc_ros.logs.signals import QUANTITIES, LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

POSE = frozenset({"x", "y", "yaw"})
# Letter case, spaces and underscores do not count.
COLUMN_NAMES = {
    "t": ("time", "stamp", "timestamp"),
    "accel_x": ("ax", "acc_x", "longitudinal_acceleration", "long_accel"),
    "accel_y": ("ay", "acc_y", "lateral_acceleration", "lat_accel"),
    "accel_z": ("az", "acc_z"),
    "yaw_rate": ("gyro_z", "wz"),
    "steering": ("steering_angle", "steer", "delta"),
    "speed": ("vx", "velocity"),
    "yaw": ("heading",),
}
# Loggers often have several of these, so the first that is found serves.
FALLBACK_NAMES = {
    "accel_x": ("x_accel", "inline_acc", "longitudinal_acc", "long_acc"),
    "accel_y": ("y_accel", "lateral_acc", "lat_acc"),
    "accel_z": ("z_accel", "vertical_acc"),
    "steering": ("steer_angle", "steering_wheel_angle"),
    "speed": ("vehicle_speed", "ground_speed", "gps_speed"),
    "steering_command": ("steering_cmd", "steer_cmd", "cmd_steering"),
    "speed_command": ("speed_cmd", "velocity_cmd", "cmd_speed"),
    "acceleration_command": ("acceleration_cmd", "accel_cmd", "accel_command", "cmd_accel"),
}
_NEEDED = (
    ("t",),
    ("accel_y",),
    ("yaw_rate",),
    ("steering",),
    ("speed", "front_wheel", "rear_wheel"),
)
_NEEDED_WITHOUT_IMU = ("t",), ("x",), ("y",), ("yaw",), ("steering",)
# Parts of names that suggest a signal. They only serve to list candidates for the user.
_ACROSS, _ALONG = r"lat|quer|y\b|y[^a-z]|^y", r"lon|lgt|laengs|inline|x\b|x[^a-z]|^x"
_HINTS = {
    "t": (r"time|stamp|zeit|(^|\.)t($|_)",),
    "accel_x": (r"acc|beschl|(^|[._])(ax|g_|algt)", _ALONG + r"|(^|[._])ax"),
    "accel_y": (r"acc|beschl|(^|[._])(ay|g_|alat)", _ACROSS + r"|(^|[._])ay"),
    "yaw_rate": (r"yaw|gier|gyr|psi|omega|(^|[._])(r|wz)$", r"rate|vel|dot|yaw|z"),
    "steering": (r"steer|str_?ang|lenk|swa|sas|delta|wheel_?ang|pinion", r"ang|wink|pos|swa"),
    "speed": (r"speed|spd|vel|geschw|(^|[._])(v|vx|ux|ws)($|[^a-z]|cg)", r"veh|wh|ws|gps|vx"),
}
_MOST_LIKELY = 6
_ALIKE = 0.75  # as difflib rates two spellings


def usual_column(signal: str, options: LogOptions) -> Column:
    """A name that the user gave to one signal is not also taken for another."""
    names = signal, *COLUMN_NAMES.get(signal, ())
    taken = [name for text in options.sources.values() for name in (text, *averaged(text))]
    return Column(QUANTITIES[signal], names, FALLBACK_NAMES.get(signal, ()), taken)


def averaged(text: str) -> list[str]:
    """The names in a mapping such as `left,right`."""
    return [name.strip() for name in text.split(",") if name.strip()]


def check_signals(names: Iterable[str], what: str) -> None:
    for name in names:
        if name not in QUANTITIES:
            raise InputError(f"{what} has no {name!r}; its signals are {', '.join(QUANTITIES)}")


def needed(sensors: SensorsSettings) -> list[tuple[str, ...]]:
    """One signal of each group will do."""
    groups = _NEEDED if sensors.imu_source == "imu" else _NEEDED_WITHOUT_IMU
    return [g for g in groups if g != ("steering",) or sensors.steering_source == "measured"]


def missing(
    found: Collection[str], options: LogOptions, sensors: SensorsSettings
) -> list[tuple[str, ...]]:
    """The groups of signals that are needed, or were asked for, and are not among `found`."""
    asked = [(signal,) for signal, text in options.sources.items() if text and signal in QUANTITIES]
    groups = dict.fromkeys((*needed(sensors), *asked))
    return [group for group in groups if not any(signal in found for signal in group)]


def suggestion(signal: str, units: dict[str, str], options: LogOptions) -> str:
    """A line that lists the likeliest for a signal, of the names that `units` has."""
    asked = [name.lower() for name in averaged(options.sources.get(signal, ""))]
    kind, detail = (*_HINTS.get(signal, (rf"(^|[._]){signal}",)), "$^")[:2]

    def score(name: str) -> float:
        text = name.lower()
        own = text.rpartition(".")[2]
        ratios = (difflib.SequenceMatcher(None, a.rpartition(".")[2], own).ratio() for a in asked)
        spelling = max(ratios, default=0.0)
        fits = unit_factor(QUANTITIES[signal], units[name]) is not None
        hinted = bool(re.search(kind, text)) * (1.5 + bool(re.search(detail, own)))
        return 4 * spelling * (spelling > _ALIKE) + hinted + 1.25 * fits

    scores = {name: score(name) for name in units}
    likely = sorted((name for name in units if scores[name]), key=lambda name: -scores[name])
    shown = [f"{name} [{units[name]}]" if units[name] else name for name in likely[:_MOST_LIKELY]]
    return f"  likely for {signal}: {', '.join(shown) or 'none'}"
