"""The compiled tire filter."""

import numpy as np

from fasnmpc_ros.estimation import tire_layout as at
from fasnmpc_ros.estimation import tire_tuning
from fasnmpc_ros.estimation.bank import Bank, compiled
from fasnmpc_ros.estimation.layout import LANES
from fasnmpc_ros.native import call
from fasnmpc_ros.settings.parameters import Settings

_SOURCES = (
    "estimation/tire_bank.c", "estimation/tire_model.py",
    "estimation/tire_curve.py", "estimation/tire_layout.py",
)  # fmt: skip
_VACANT_LOG_WEIGHT = -30.0


class TireBank(Bank):
    """A settled filter for each of `tire_tuning.ROADS`, then a challenger for each."""

    def __init__(self, settings: Settings) -> None:
        library = compiled(("fasnmpc_ros.estimation.tire_model",), _SOURCES)
        priors, tuning = tire_tuning.priors(), tire_tuning.packed(settings)
        self._trends = np.zeros((2 * LANES, at.TRENDS))
        (self._trends_pointer,) = call.pointers(self._trends)
        super().__init__(library, 2 * LANES, priors, tuning, len(at.STEP_FIELDS))

    def step(self) -> None:
        self._library.tire_step(self._buffers, self._trends_pointer)

    def restart(self) -> None:
        super().restart()
        self._trends[:] = 0.0
        members = self.members
        members.log_weight[LANES:] = _VACANT_LOG_WEIGHT
        self.members = members
