"""Our ROS messages, built on first import. In a workspace, rosidl's own file replaces this."""

import importlib
import re
from typing import Any

import fasnmpc_ros
from fasnmpc_ros.native.messages import TF2_MSGS, foreign_prefix, generated_package

_generated = generated_package()
foreign_prefix(*TF2_MSGS)  # now, so that one import does all the building of messages
fasnmpc_ros.__path__.append(str(_generated))
__path__.append(str(_generated / "msg"))


def _message(name: str) -> Any:
    module = re.sub("([A-Z])", r"_\1", name).lower()
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


Command = _message("Command")
Friction = _message("Friction")
GripHint = _message("GripHint")
Prediction = _message("Prediction")
Progress = _message("Progress")
SensorHealth = _message("SensorHealth")
State = _message("State")
StateDetail = _message("StateDetail")
Status = _message("Status")
SteeringLimits = _message("SteeringLimits")
Trajectory = _message("Trajectory")
WheelSlip = _message("WheelSlip")
