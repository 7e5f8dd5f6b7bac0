"""The part of a replay's report on the sensors' health."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fasnmpc_ros.logs.health_record import HealthRecord
from fasnmpc_ros.model.health import SensorHealth, SensorState
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.report.plots import elapsed_s

_STATE_COLOURS = "#009e73", "#f0e442", "#d55e00", "#56b4e9", "#dddddd"
_HIGHEST_RATIO = 2.0


def health_summary(record: HealthRecord) -> dict[str, Any]:
    """Shares are of the whole log."""
    return {
        "sensors": {
            sensor: {state.name.lower(): counts[state] / record.looks for state in SensorState}
            for sensor, counts in record.states.items()
        },
        "residuals": {
            name: {
                "unit": residual.unit,
                "largest_test_ratio": residual.largest_ratio,
                "value_then": residual.value_then,
                "failed": residual.failed / record.looks,
                "inhibited": residual.inhibited / record.looks,
            }
            for name, residual in record.residuals.items()
        },
    }


def add_health(page: Page, record: HealthRecord, trace: list[SensorHealth]) -> None:
    summary = health_summary(record)
    caption = (
        "Each sensor's state, and the test ratio of each residual between them. A test fails "
        "beyond 1, but a sensor is isolated only if that lasts, and the others agree. Grey: "
        "not tested."
    )
    names = [each.name for each in trace[0].residuals if each.name in record.residuals]
    page.figure("Health of the sensors", _timeline(trace, names), caption)
    page.table(
        ("Sensor", *(state.name.capitalize() for state in SensorState)),
        [
            (sensor, *(f"{share:.1%}" for share in shares.values()))
            for sensor, shares in summary["sensors"].items()
        ],
    )
    page.table(
        ("Residual", "Largest test ratio", "Value then", "Failed", "Inhibited"),
        [
            (
                name,
                f"{figures['largest_test_ratio']:.2f}",
                f"{figures['value_then']:.3g} {figures['unit']}",
                f"{figures['failed']:.1%}",
                f"{figures['inhibited']:.1%}",
            )
            for name, figures in summary["residuals"].items()
        ],
    )


def _timeline(trace: list[SensorHealth], names: list[str]) -> Figure:
    sensors = list(trace[0].states)
    rows = len(sensors), max(len(names), 1)
    height_in = 0.22 * sum(rows) + 1.2
    figure = Figure((11, height_in))
    figure.subplots_adjust(0.19, 0.5 / height_in, 0.91, 1 - 0.35 / height_in, hspace=0.08)
    above, below = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": rows})
    time_s = elapsed_s([health.stamp_s for health in trace])
    edges_s = np.append(time_s, time_s[-1] + max(np.median(np.diff(time_s, prepend=0.0)), 0.1))

    states = [[health.states[sensor] for health in trace] for sensor in sensors]
    colours = ListedColormap(_STATE_COLOURS)
    above.pcolormesh(edges_s, range(rows[0] + 1), states, cmap=colours, vmin=-0.5, vmax=4.5)
    patches = [Patch(color=_STATE_COLOURS[s], label=s.name.lower()) for s in SensorState]
    above.legend(
        handles=patches, loc="lower right", bbox_to_anchor=(1, 0.95), ncol=5, frameon=False
    )

    ratios = np.full((rows[1], len(trace)), np.nan)
    for column, health in enumerate(trace):
        ratios[: len(names), column] = [r.test_ratio for r in health.residuals if r.name in names]
    below.set_facecolor(_STATE_COLOURS[SensorState.ABSENT])
    mesh = below.pcolormesh(
        edges_s, range(rows[1] + 1), ratios, cmap="OrRd", vmin=0, vmax=_HIGHEST_RATIO
    )
    box = below.get_position()
    scale = figure.add_axes((0.925, box.y0, 0.012, box.height))
    figure.colorbar(mesh, scale, label="test ratio", ticks=(0, 1, 2), extend="max")
    for panel, labels in ((above, sensors), (below, names)):
        panel.set_yticks(np.arange(len(labels)) + 0.5, labels, fontsize=9)
        panel.invert_yaxis()
    below.set_xlabel("time, s")
    return figure
