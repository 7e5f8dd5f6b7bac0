"""The report of a study: tables, and the paper's plots of its first seed."""

from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from fasnmpc_ros.report import driving
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.report.tables import tables
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.study.runs import Run
from fasnmpc_ros.study.store import Store


def write_study_report(study: Store, values: Mapping[str, Any]) -> str:
    """Covers every run in the folder. Returns the tables as Markdown."""
    page, texts = Page("Monte-Carlo study"), []
    page.text(
        f"Parameters set: {', '.join(f'{k} = {v}' for k, v in values.items()) or 'none'}. "
        "Brackets hold 95 % bootstrap intervals. Scored counts the runs that left the corridor. "
        "A diverged run ends there, so its cost and score cover only the part before."
    )
    if mixed := study.mixed_versions():
        page.text(mixed, warning=True)
        texts.append(mixed + "\n")
    for table in tables(study.results):
        page.heading(table.title)
        page.table(table.header, table.rows)
        texts.append(table.markdown())
    (study.folder / "tables.md").write_text("\n".join(texts))
    (study.folder / "plots").mkdir(exist_ok=True)
    for name, title, figure in _figures(study, values):
        (study.folder / "plots" / f"{name}.png").write_bytes(page.figure(title, figure))
    page.write(study.folder / "report.html")
    return "\n".join(texts)


def _figures(study: Store, values: Mapping[str, Any]) -> Iterator[tuple[str, str, Figure]]:
    for speed in sorted({run.speed for run in study.results}):
        seed = min(run.seed for run in study.results if run.speed == speed)
        found = {name: study.trace(Run(name, speed, seed)) for name in CONTROLLERS}
        traces = {name: trace for name, trace in found.items() if trace and len(trace.time_s)}
        if not traces:
            continue
        settings, where = (
            Run("oracle", speed, seed).settings(values),
            f"at {speed:g} m/s, seed {seed}",
        )
        yield f"paths_{speed:g}", f"Paths {where}", driving.paths(traces, settings)
        shown = set()
        for name, trace in traces.items():
            estimator = CONTROLLERS[name].get("estimator.name")
            if estimator is None or estimator in shown:
                continue
            shown.add(estimator)
            tag, about = f"{name}_{speed:g}", f"of {name} {where}"
            yield (
                f"stiffness_{tag}",
                f"Friction and stiffness {about}",
                driving.friction_over_time(trace),
            )
            if estimator == "stiffness":
                yield f"stability_{tag}", f"Stability bounds {about}", driving.stability(trace)
            else:
                yield f"curves_{tag}", f"Curves {about}", driving.curves(trace, settings)
