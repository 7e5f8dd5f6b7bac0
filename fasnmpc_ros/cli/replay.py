"""fasnmpc replay"""

import argparse
import sys
import tempfile
from pathlib import Path

from tqdm import tqdm

from fasnmpc_ros.calibration.findings import Calibration
from fasnmpc_ros.calibration.hindsight.result import COLUMNS, Hindsight
from fasnmpc_ros.calibration.hindsight.spool import Spool
from fasnmpc_ros.calibration.verdict import verdict
from fasnmpc_ros.cli.main import printable
from fasnmpc_ros.cli.options import add_parameter_options, parameter_values
from fasnmpc_ros.cli.results import staged
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.formats import open_log
from fasnmpc_ros.logs.replay import Replay, replay
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.report import tires
from fasnmpc_ros.report.calibration import (
    FILE_NAME,
    calibration_lines,
    calibration_warnings,
    write_calibration,
)
from fasnmpc_ros.report.replay import reading_notes, write_replay_report
from fasnmpc_ros.settings.parameters import Settings

_HINDSIGHT = "hindsight.csv"
_RESULTS = "estimates.csv", "summary.json", "report.html", FILE_NAME, _HINDSIGHT, tires.FILE_NAME
_CALIBRATED = {
    "vehicle.wheel_radius_m", "vehicle.yaw_inertia_kgm2", "vehicle.front_brake_share",
    "vehicle.front_stiffness_per_rad", "vehicle.rear_stiffness_per_rad",
}  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a ROS bag, or a CSV, VBOX, CAN, MDF or MATLAB file")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True)
    add_parameter_options(parser, "estimator")
    for option, form, text in (
        (
            "--map",
            "NAME=SOURCE",
            "where a signal is: imu=/imu/data, steering=/can:angle, speed=left,right",
        ),
        ("--unit", "SIGNAL=UNIT", "its unit: speed=km/h, t=ms"),
        ("--flip", "SIGNAL", "reverse its sign; left is positive"),
    ):
        parser.add_argument(option, metavar=form, action="append", default=[], help=text)
    parser.add_argument(
        "--messages",
        metavar="DIR",
        type=Path,
        action="append",
        default=[],
        help="a folder with .msg files, for types that the bag does not define",
    )
    parser.add_argument(
        "--dbc",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="a database that describes the log's CAN frames",
    )
    parser.add_argument(
        "--receive-stamps",
        action="store_true",
        help="use the bag's times, not those in the headers",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing result")


def run(options: argparse.Namespace) -> int:
    values = parameter_values(options)
    settings = Settings().updated(values)
    layout = LogOptions(
        _pairs(options.map),
        _pairs(options.unit),
        tuple(options.flip),
        options.receive_stamps,
        tuple(options.messages),
        tuple(options.dbc),
    )
    _protect(options.log, "the log itself", options.out)
    if options.params:
        _protect(Path(options.params), "the --params file", options.out)
    with (
        staged(options.out, _RESULTS, options.overwrite) as folder,
        open_log(options.log, layout, settings) as log,
        tempfile.TemporaryFile(dir=folder) as scratch,
    ):
        spool = Spool(scratch)
        with (
            open(folder / "estimates.csv", "w") as table,
            tqdm(
                total=100,
                bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
                leave=False,
                disable=None,
            ) as bar,
        ):
            result = replay(
                log, settings, table, lambda share: bar.update(int(100 * share) - bar.n), spool
            )
        # These alone may come from an earlier calibration.
        if not any(name.startswith("vehicle.") for name in values.keys() - _CALIBRATED):
            result.warnings.append(
                "no vehicle was given with --params, so the benchmark's SUV was assumed"
            )
        calibration = _calibration(result, settings, log.stated_units)
        heard = verdict(result.warnings, result.symptoms, calibration)
        result.warnings = heard.warnings + calibration_warnings(calibration)
        result.notes += heard.notes
        write_calibration(folder / FILE_NAME, calibration, values)
        hindsight = _hindsight(folder / _HINDSIGHT, spool, calibration, settings, result)
        tires.write_tire_curves(folder / tires.FILE_NAME, hindsight, settings.vehicle)
        friction = write_replay_report(
            folder, str(options.log), result, settings, calibration, hindsight, heard.is_misread
        )
    calibrated = calibration_lines(calibration) if settings.sensors.complete else []
    for line in (friction, *reading_notes(result), *calibrated):
        print(printable(line))
    for warning in result.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(f"Parameters: {options.out / FILE_NAME}")
    print(f"Report: {options.out / 'report.html'}")
    return 0


def _calibration(result: Replay, settings: Settings, stated_units: set[str]) -> Calibration:
    if not settings.sensors.complete:
        return Calibration(notes=["a calibration needs an IMU and a measured steering angle"])
    # SciPy takes 35 MB, which would count twice while the reading process runs.
    from fasnmpc_ros.calibration.calibrate import calibrate

    try:
        return calibrate(result.excerpts.finish(), settings, stated_units, result.has_advised)
    except (ArithmeticError, RuntimeError, ValueError) as error:
        # The estimates may have taken minutes, and do not depend on it.
        return Calibration(warnings=[f"the calibration failed on these signals: {error}"])


def _hindsight(
    path: Path, spool: Spool, calibration: Calibration, settings: Settings, result: Replay
) -> Hindsight:
    """The file is written even without rows, so that none of an earlier replay stays."""
    with open(path, "w") as table:
        table.write(",".join(COLUMNS) + "\n")
        if not settings.sensors.complete or calibration.has_wrong_unit:
            return Hindsight()
        from fasnmpc_ros.calibration.hindsight.run import look_back

        try:
            return look_back(spool.pieces(), calibration, settings, table)
        except (ArithmeticError, RuntimeError, ValueError) as error:  # as above
            result.warnings.append(f"{path.name} ends early, because the smoother failed: {error}")
            return Hindsight()


def _protect(path: Path, what: str, out: Path) -> None:
    for result in (out / name for name in _RESULTS):
        if result.exists() and path.exists() and result.samefile(path):
            raise InputError(f"the result would replace {what}. Use another --out.")


def _pairs(texts: list[str]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(
            f"{wrong[0]!r} lacks its =, as in --map imu=/imu/data or --unit speed=km/h"
        )
    return {
        name.strip().lower(): value.strip() for name, _, value in (t.partition("=") for t in texts)
    }
