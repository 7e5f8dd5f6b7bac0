"""The report of one drive, live or simulated."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.report import driving
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.drivetrain import slope_pull_mps2, true_drive, true_steering_delays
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
        f"which obeys {true_drive(settings).replace('_', ' ')}. Blue tint marks snow or ice. "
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
        along = driving.grip_along_road(trace, np.array(history.remembered), settings)
        heeded = "follows" if settings.reference.grip_aware_speed else "was told not to follow"
        caption = f"The remembered grip is what a next pass would plan with. The speed {heeded} it."
        page.figure("Grip along the road", along, caption)
        page.figure(
            "Steering, speed and step times", driving.effort(trace, np.array(history.step_s))
        )
    if history.learned:
        _learned(page, history.learned, settings)
    page.heading("Summary")
    page.table(
        ("Measure", "Value"),
        [(k, f"{v:.4g}" if isinstance(v, float) else v) for k, v in summary.items()],
    )
    page.write(folder / "report.html")


def _learned(page: Page, learned: Mapping[str, str], settings: Settings) -> None:
    page.heading("What the controller learned of the car")
    if learned["learned_delays_valid"] == "True":
        page.text("Driving has confirmed the steering's delays.")
    elif settings.actuators.learn_delays:
        page.text("The steering has moved too little to confirm its delays.", warning=True)
    else:
        page.text("Learning of the steering's delays is off.")
    if float(learned["learned_steering_softening"]) < 0.95:
        page.text("The steering oscillated, and was softened.", warning=True)
    told, true, sim = settings.actuators, true_steering_delays(settings), settings.sim
    rows = [
        ("Steering dead time, s", "dead_time_s", told.dead_time_s, true.dead_time_s),
        ("Steering lag, s", "steering_lag_s", told.steering_lag_s, true.lag_s),
        ("Play before the steering's sensor, rad", "steering_play_rad", 0.0, sim.steering_play_rad),
        ("Play behind it, rad", "wheel_play_rad", 0.0, sim.wheel_play_rad),
        ("Pull of slope and drag, m/s²", "forward_pull_mps2", 0.0, slope_pull_mps2(settings)),
    ]
    if true_drive(settings) == "acceleration":
        rows.append(("Motor gain", "motor_gain", 1.0, sim.pedal_gain))
        rows.append(("Brake gain", "brake_gain", 1.0, sim.pedal_gain))
    page.table(
        ("Quantity", "At the start", "Learned", "True"),
        [
            (label, f"{a:.3f}", learned[f"learned_{key}"], f"{b + 0.0:.3f}")
            for label, key, a, b in rows
        ],
    )
