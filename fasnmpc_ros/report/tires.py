"""The measured tire curves of a replay: as a table of numbers, and as part of its report."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fasnmpc_ros.calibration.hindsight.result import Hindsight
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.report.plots import AXLES, COLOURS, legend, panels
from fasnmpc_ros.settings.car import VehicleSettings

FILE_NAME = "tire_curves.csv"
_ROWS = 41
_MOST_POINTS = 4000


def write_tire_curves(path: Path, hindsight: Hindsight, vehicle: VehicleSettings) -> None:
    """Each axle's rows end where its curve ceases to hold."""
    lines = ["axle,slip_rad,friction,force_n"]
    for axle, curve in hindsight.curves.items():
        slips_rad, load_n = np.linspace(0, curve.most_slip_rad, _ROWS), _load_n(axle, vehicle)
        for slip_rad, friction in zip(slips_rad, curve.friction(slips_rad), strict=True):
            lines.append(f"{axle},{slip_rad:.6f},{friction:.5f},{friction * load_n:.6g}")
    path.write_text("\n".join(lines) + "\n")


def tire_summary(hindsight: Hindsight, vehicle: VehicleSettings) -> dict[str, Any]:
    return {
        axle: {**curve._asdict(), "shows_peak": curve.shows_peak, "load_n": _load_n(axle, vehicle)}
        for axle, curve in hindsight.curves.items()
    }


def add_tires(page: Page, hindsight: Hindsight, vehicle: VehicleSettings) -> None:
    if not any(points.size for points in hindsight.points.values()):
        return
    caption = (
        "In hindsight, with the calibrated parameters, and without hard braking or drive. Friction "
        "is lateral force per static load. The front's includes the give of the steering. "
    )
    if not hindsight.has_pose:
        caption += "Without a pose the slip is not measured directly, but rests on the IMU. "
    caption += f"{FILE_NAME} has the curves." if hindsight.curves else "No curve fits these."
    page.figure("Measured force against slip", _figure(hindsight), caption)
    if hindsight.curves:
        page.table(
            ("Axle", "Holds up to, rad", "Friction there", "Stiffness, N/rad", "Scatter", "Peak"),
            [
                (
                    axle,
                    f"{curve.most_slip_rad:.3f}",
                    f"{curve.friction(np.array(curve.most_slip_rad)):.2f}",
                    f"{float(f'{curve.stiffness_per_rad * _load_n(axle, vehicle):.3g}'):.10g}",
                    f"{curve.scatter:.3f}",
                    "reached" if curve.shows_peak else "not reached",
                )
                for axle, curve in hindsight.curves.items()
            ],
        )


def _load_n(axle: str, vehicle: VehicleSettings) -> float:
    other_m = vehicle.cog_to_rear_m if axle == "front" else vehicle.cog_to_front_m
    return vehicle.mass_kg * GRAVITY_MPS2 * other_m / vehicle.wheelbase_m


def _figure(hindsight: Hindsight) -> Figure:
    figure, axes = panels(1, 2, 3.6, sharey=True)
    for panel, axle in zip(axes, AXLES, strict=True):
        points, curve = hindsight.points[axle], hindsight.curves.get(axle)
        slip_rad, friction = points[:, :: points.shape[1] // _MOST_POINTS + 1]
        slip_rad = slip_rad - (curve.offset_rad if curve else 0.0)
        panel.plot(slip_rad, friction, ".", ms=2.5, alpha=0.35, color=COLOURS[0], label="measured")
        if curve:
            most_rad = curve.most_slip_rad
            fitted_rad = np.linspace(slip_rad.min(), slip_rad.max(), 200).clip(-most_rad, most_rad)
            panel.plot(fitted_rad, curve.friction(fitted_rad), color=COLOURS[1], label="fitted")
        panel.set_xlabel(f"{axle} slip angle, rad")
        panel.locator_params(axis="x", nbins=7)
    axes[0].set_ylabel("lateral friction")
    legend(axes[1])
    return figure
