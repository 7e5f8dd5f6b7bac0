"""Turns the newest messages into what the page shows."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages import own
from fasnmpc_ros.model.friction import USABLE_SLIP_RAD
from fasnmpc_ros.model.health import SensorState
from fasnmpc_ros.watch.road import Road, numbers

_MODES = "waiting", "tracking", "degraded", "stopping"
_LEVELS = "ok", "warning", "error", "stale"
_SLIPS_RAD = np.linspace(0.0, USABLE_SLIP_RAD, 31)
_MOST_CHARACTERS = 2000
_LEARNED = "learned_"


class Heard(NamedTuple):
    message: Any
    at_s: float  # by the monotonic clock, so that no stamp can make it look fresh


class View:
    """Each part has its `age_s`, or is missing. One bad message spoils only its own part."""

    def __init__(self) -> None:
        self.heard: dict[str, Heard] = {}  # by topic
        self.nodes: dict[str, Heard] = {}  # their diagnostics, by name
        self._road = Road()

    def data(self, now_s: float) -> dict[str, Any]:
        data: dict[str, Any] = {"refused": []}
        parts: dict[str, tuple[str, Callable[[Any], dict[str, Any]]]] = {
            "status": ("status", _status),
            "engaged": ("engaged", lambda message: {"value": message.data}),
            "progress": ("progress", _progress),
            "state": ("state", lambda message: {"speed_mps": numbers(message.vx_mps)}),
            "friction": ("friction", _friction),
            "sensors": ("sensor_health", _sensors),
            "road": (self._best_pose(now_s), self._road_part),
        }
        for name, (topic, make) in parts.items():
            if heard := self.heard.get(topic):
                try:
                    data[name] = {**make(heard.message), "age_s": _age_s(heard, now_s)}
                except (InputError, ValueError, IndexError, ArithmeticError) as error:
                    data["refused"].append(f"{topic} cannot be shown: {error}")
        data["nodes"] = [
            {"name": name, "age_s": _age_s(heard, now_s), **_diagnostic(heard.message)}
            for name, heard in sorted(self.nodes.items())
        ]
        return data

    def _best_pose(self, now_s: float) -> str:
        """The prediction is in the path's frame. While no plan is made, the state must do."""
        heard = self.heard.get("prediction")
        return "prediction" if heard and _age_s(heard, now_s) < 1.0 else "state"

    def _road_part(self, pose: Any) -> dict[str, Any]:
        newest = {topic: heard.message for topic, heard in self.heard.items()}
        return self._road.data(
            pose, newest.get("active_trajectory"), newest.get("grip_map"), newest.get("friction")
        )


def _age_s(heard: Heard, now_s: float) -> float:
    return round(max(now_s - heard.at_s, 0.0), 1)


def _status(message: Any) -> dict[str, Any]:
    return {
        "mode": _MODES[message.mode],
        "reason": message.reason[:_MOST_CHARACTERS],
        "step_ms": numbers(1e3 * message.step_s),
        "missed_deadlines": message.missed_deadlines,
    }


def _progress(message: Any) -> dict[str, Any]:
    figures = "distance_left_m", "time_left_s", "path_error_m"
    words = "arrived", "cancelled", "silent", "speed_limited_by"
    return {
        **{name: numbers(getattr(message, name)) for name in figures},
        **{name: getattr(message, name) for name in words},
    }


def _friction(message: Any) -> dict[str, Any]:
    friction = own.friction_from(message)
    friction.check()
    mean, std = friction.curve(_SLIPS_RAD)
    return {
        "status": friction.status.name.lower(),
        "slip_deg": numbers(np.degrees(_SLIPS_RAD)),
        "mean": numbers(mean),
        "std": numbers(std),
        "usable": numbers(friction.usable),
        "usable_std": numbers(friction.usable_std),
    }


def _sensors(message: Any) -> dict[str, Any]:
    states = zip(message.sensors, message.states, strict=True)
    tests = zip(message.test_ratios, message.residuals, strict=True)
    ratio, name = max((test for test in tests if math.isfinite(test[0])), default=(math.nan, ""))
    return {
        "states": [(sensor, SensorState(state).name.lower()) for sensor, state in states],
        "worst_residual": name,
        "worst_test_ratio": numbers(ratio),
    }


def _diagnostic(status: Any) -> dict[str, Any]:
    values = {entry.key: entry.value[:_MOST_CHARACTERS] for entry in status.values}
    return {
        "level": _LEVELS[min(ord(status.level), len(_LEVELS) - 1)],
        "text": status.message[:_MOST_CHARACTERS],
        "learned": {
            k.removeprefix(_LEARNED): v for k, v in values.items() if k.startswith(_LEARNED)
        },
    }
