"""How fast the curve is learned, what delay costs, and how well real cars' sideslip is found."""

import io
from pathlib import Path

import numpy as np

from fasnmpc_ros.logs.replay import Replay, open_log, replay
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.tires import slip_angles_rad
from fasnmpc_ros.settings.files import read_parameters
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.loop import ClosedLoop, simulate
from fasnmpc_ros.simulation.presets import scenario

_STEERING_SLIP_RAD, _SCORED_FROM_MPS = 0.01, 5.0


def curve_errors(seed: int) -> list[float]:
    """For snow, then asphalt again: the largest error 1 s after the first steering on it.

    Steering begins at 0.01 rad of front slip. Each axle counts up to its largest slip there.
    """
    settings = scenario(values={"sim.seed": seed, "sim.duration_s": 61})
    loop = ClosedLoop(settings)
    loop.history = history = History()
    loop.run()
    slips = np.abs(slip_angles_rad(np.array(history.states), settings.vehicle))
    errors = []
    for start in np.flatnonzero(np.diff([f.usable[0] for f in history.true_friction])) + 1:
        k = (
            start
            + np.argmax(slips[0, start:] > _STEERING_SLIP_RAD)
            + round(1 / settings.controller.period_s)
        )
        grids = [np.linspace(0, slip[start : k + 1].max(), 20) for slip in slips]
        belief, truth = history.friction[k], history.true_friction[k]
        errors.append(
            max(
                float(np.abs(belief.curve(g)[0] - truth.curve(g)[0])[axle].max())
                for axle, g in enumerate(grids)
            )
        )
    return errors


def delay_costs(dead_time_s: float, duration_s: float = 0.0) -> dict[str, float]:
    delayed = {"actuators.dead_time_s": dead_time_s}
    cases = {
        "none": {},
        "compensated": delayed,
        "ignored": {**delayed, "controller.delay_compensation": False},
    }
    return {
        name: simulate(scenario(values={**v, "sim.duration_s": duration_s})).cost
        for name, v in cases.items()
    }


def sideslip_rmse_deg(folder: Path, estimator: str, seed: int = 0) -> tuple[float, Replay]:
    """The folder holds bag/, vehicle.yaml, and truth.csv with the columns t and sideslip."""
    values = {
        **read_parameters(folder / "vehicle.yaml"),
        "estimator.name": estimator,
        "estimator.seed": seed,
    }
    settings, table = Settings().updated(values), io.StringIO()
    with open_log(folder / "bag", LogOptions(), settings) as log:
        result = replay(log, settings, table, lambda _: None)
    time_s, sideslip, speed = np.loadtxt(
        io.StringIO(table.getvalue()), delimiter=",", skiprows=1, usecols=(0, 1, 2)
    ).T
    truth: Array = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    error = (sideslip - np.interp(time_s, truth[:, 0], truth[:, 1]))[speed >= _SCORED_FROM_MPS]
    return float(np.degrees(np.sqrt(np.mean(error**2)))), result
