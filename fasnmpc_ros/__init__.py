"""Friction-adaptive stochastic NMPC for ROS 2.

The names in `__all__` are the public Python interface. Every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fasnmpc_ros.public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Basis", "BuildError", "Command", "Controller", "Estimator", "FasnmpcError", "Fault",
    "FaultKind", "Friction", "FrictionStatus", "GripHint", "ImuSample", "InputError", "Learned",
    "Mode", "Plan", "PoseSample", "Progress", "RememberedGrip", "Result", "Sensor", "SensorHealth",
    "SensorState", "Settings", "SpeedSample", "State", "SteeringSample", "Trajectory",
    "WheelSample", "YawRateSample", "read_parameters", "scenario", "simulate",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Imported on first use, so that a planner that only needs our messages loads no solver."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("fasnmpc_ros.public"), name)
