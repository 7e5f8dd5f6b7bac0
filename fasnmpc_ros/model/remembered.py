"""The grip that a car has found along its roads."""

from dataclasses import dataclass

from fasnmpc_ros.model.signals import Array


@dataclass(frozen=True)
class RememberedGrip:
    """Square cells in the frame of the pose. Each array has a value for each cell."""

    cell_m: float
    x_m: Array  # of its centre
    y_m: Array
    friction: Array  # a lower bound, at the time when it was found
    age_s: Array
