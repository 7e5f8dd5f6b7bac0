"""Our ROS messages, built on first import. In a workspace, rosidl's own file replaces this."""

import importlib
from typing import Any

import fasnmpc_ros
from fasnmpc_ros.native.messages import generated_package

_generated = generated_package()
fasnmpc_ros.__path__.append(str(_generated))
__path__.append(str(_generated / "msg"))


def _message(name: str) -> Any:
    return getattr(importlib.import_module(f"{__name__}._{name.lower()}"), name)


Command = _message("Command")
Friction = _message("Friction")
Prediction = _message("Prediction")
State = _message("State")
Status = _message("Status")
Trajectory = _message("Trajectory")
