"""What hindsight leaves for the report, besides its table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fasnmpc_ros.model.signals import Array

if TYPE_CHECKING:  # SciPy is loaded only once the reading process has ended
    from fasnmpc_ros.calibration.hindsight.curves import TireCurve

COLUMNS = (
    "t", "sideslip", "speed", "lateral_speed", "yaw_rate", "steering",
    "slip_front", "slip_rear", "friction_front", "friction_rear",
)  # fmt: skip


@dataclass
class Hindsight:
    rows: int = 0
    trace: Array = field(default_factory=lambda: np.zeros((0, len(COLUMNS))))  # a bounded sample
    # By axle: the slips and frictions that the curve was fitted to, as two rows.
    points: dict[str, Array] = field(default_factory=dict)
    curves: "dict[str, TireCurve]" = field(default_factory=dict)
    has_pose: bool = False
