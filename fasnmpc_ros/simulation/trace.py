"""A run's history boiled down to the arrays that plots need."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.friction import USABLE_SLIP_RAD
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.simulation.history import History

SLIP_RAD = np.linspace(0.0, USABLE_SLIP_RAD, 31)


class Trace(NamedTuple):
    """The first axis is time. Then come (mean, deviation, truth), the axle, and SLIP_RAD."""

    time_s: Array
    states: Array
    steering_command_rad: Array
    curves: Array
    stiffness_per_rad: Array
    usable: Array

    @classmethod
    def of(cls, history: History) -> "Trace":
        pairs = list(zip(history.friction, history.true_friction, strict=True))
        return cls(
            np.array(history.time_s),
            np.array(history.states),
            np.array([command.steering_rad for command in history.commands]),
            np.array([(*f.curve(SLIP_RAD), t.curve(SLIP_RAD)[0]) for f, t in pairs], np.float32),
            np.array(
                [
                    (f.stiffness_per_rad, f.stiffness_std_per_rad, t.stiffness_per_rad)
                    for f, t in pairs
                ]
            ),
            np.array([(f.usable, f.usable_std, t.usable) for f, t in pairs]),
        )
