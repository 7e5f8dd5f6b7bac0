"""Smooths a recording piece by piece, writes the table, and fits the tires' curves."""

from collections.abc import Iterable
from typing import TextIO

import numpy as np

from fasnmpc_ros.calibration.findings import Calibration
from fasnmpc_ros.calibration.hindsight.curves import fitted_curve
from fasnmpc_ros.calibration.hindsight.result import COLUMNS, Hindsight
from fasnmpc_ros.calibration.hindsight.signals import Signals, read_signals
from fasnmpc_ros.calibration.hindsight.smoother import Smoothed, smoothed
from fasnmpc_ros.calibration.hindsight.spool import Piece
from fasnmpc_ros.calibration.inverse_car import FittedCar, hardest_g, usual_car
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_ROW = "%.6f,%.6f,%.4f,%.4f,%.5f,%.5f,%.5f,%.5f,%.4f,%.4f\n"
_MOVING_MPS = 0.2  # below this the sideslip is 0, as that of the live estimate is
_MOST_KEPT = 20_000
_MOST_FORWARD_SHARE = 0.4  # physical: of the hardest turn; more would take a tenth of the grip
_LEAST_FORWARD_G = 0.1


def look_back(
    pieces: Iterable[Piece], calibration: Calibration, given: Settings, out: TextIO
) -> Hindsight:
    """`out` gets the rows, without a header."""
    # The fitted car has its inertia beside the given one.
    values = calibration.values() | {"vehicle.yaw_inertia_kgm2": given.vehicle.yaw_inertia_kgm2}
    settings, result = given.updated(values), Hindsight()
    kept, stride = np.zeros((0, len(COLUMNS) + 1)), 1
    for piece in pieces:
        if (signals := read_signals(piece.signals, settings)) is None:
            continue
        usual = usual_car(settings.vehicle.wheelbase_m)
        car = calibration.car or FittedCar(usual, hardest_g(signals.accel_mps2))
        inside = (signals.stamp_s >= piece.from_s) & (signals.stamp_s < piece.to_s)
        table = _table(signals, smoothed(signals, car, settings), settings)
        table = table[inside & signals.is_recorded]
        text = "".join([_ROW % tuple(row) for row in table[:, :-1].tolist()])
        out.write(text.replace("nan", ""))
        result.rows += len(table)
        result.has_pose |= bool(np.isfinite(signals.pose_lateral_mps).any())
        kept = np.vstack((kept, table[::stride]))
        while len(kept) > _MOST_KEPT:
            kept, stride = kept[::2], 2 * stride
    result.trace = kept[:, :-1]
    _add_curves(result, kept)
    return result


def _table(signals: Signals, found: Smoothed, settings: Settings) -> Array:
    """The columns, and then the forward acceleration in g."""
    speed, yaw_rate, steering = signals.speed_mps, signals.yaw_rate_radps, signals.steering_rad
    lateral, vehicle = found.lateral_mps, settings.vehicle
    moving = np.where(np.abs(speed) > _MOVING_MPS, speed, np.inf)
    rolling = np.where(speed > settings.estimator.min_speed_mps, speed, np.nan)
    return np.column_stack((
        signals.stamp_s, np.arctan(lateral / moving) + 0.0, speed, lateral, yaw_rate, steering,
        steering - np.arctan((lateral + vehicle.cog_to_front_m * yaw_rate) / rolling),
        -np.arctan((lateral - vehicle.cog_to_rear_m * yaw_rate) / rolling),
        found.front_g / np.cos(steering.clip(-1, 1)), found.rear_g, signals.forward_g,
    ))  # fmt: skip


def _add_curves(result: Hindsight, kept: Array) -> None:
    for axle in ("front", "rear"):
        columns = COLUMNS.index(f"slip_{axle}"), COLUMNS.index(f"friction_{axle}"), -1
        slip_rad, friction, forward_g = kept[np.isfinite(kept[:, columns[0]])][:, columns].T
        if not len(friction):
            continue
        most_g = max(_MOST_FORWARD_SHARE * np.percentile(np.abs(friction), 99), _LEAST_FORWARD_G)
        free = np.abs(forward_g) < most_g
        result.points[axle] = np.array((slip_rad[free], friction[free]))
        if curve := fitted_curve(slip_rad[free], friction[free]):
            result.curves[axle] = curve
