"""The report of one drive, live or simulated."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.report import driving
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.trace import Trace


def write_run_report(
    folder: Path, summary: Mapping[str, Any], history: History, settings: Settings
) -> None:
    """Writes summary.json and report.html."""
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    sim = settings.sim
    page = Page(f"{summary['controller']} on {sim.track} at {sim.speed_mps:g} m/s")
    page.text(
        f"Seed {sim.seed}, {sim.conditions} sensors, {sim.plant} plant, "
        f"{1e3 * settings.actuators.dead_time_s:.0f} ms of dead time. Blue tint marks snow or ice. "
        "Cost sums the tracking errors and the effort; score is the distance outside the corridor, "
        "integrated over time."
    )
    if summary["diverged"]:
        page.text("The car left the track, and the run ended there.", warning=True)
    if history.time_s:
        trace = Trace.of(history)
        page.figure("Path and corridor", driving.paths({summary["controller"]: trace}, settings))
        caption = "Beyond the slip that the car has driven, the curve is what the prior expects."
        page.figure("The learned curve", driving.curves(trace, settings), caption)
        page.figure("Friction over time", driving.friction_over_time(trace), "Bands are 2 sigma.")
        page.figure(
            "Steering, speed and step times", driving.effort(trace, np.array(history.step_s))
        )
    page.heading("Summary")
    page.table(
        ("Measure", "Value"),
        [(k, f"{v:.4g}" if isinstance(v, float) else v) for k, v in summary.items()],
    )
    page.write(folder / "report.html")
