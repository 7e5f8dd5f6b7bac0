"""Decides whether to track, ride out a fault, or stop."""

import enum
import math

from fasnmpc_ros.settings.parameters import Settings

_WAITING_FOR = "waiting for "


class Mode(enum.Enum):
    WAITING = "waiting"  # an input has never arrived; no command is sent
    TRACKING = "tracking"
    DEGRADED = "degraded"  # something is wrong, and the car drives on for now
    STOPPING = "stopping"  # the fault has lasted: brake along the path


class Supervisor:
    def __init__(self) -> None:
        self._fault_since_s: float | None = None
        self.wait(["state", "friction", "trajectory"], [])

    def wait(self, missing: list[str], cautions: list[str]) -> None:
        self.mode = Mode.WAITING
        self.reason = "; ".join((_WAITING_FOR + ", ".join(missing), *cautions))

    def update(
        self, now_s: float, faults: list[str], cautions: list[str], settings: Settings
    ) -> None:
        """A fault that lasts stops the car. With a caution it drives on."""
        self.reason = "; ".join((*faults, *cautions))
        if not faults:
            self.mode = Mode.DEGRADED if cautions else Mode.TRACKING
            self._fault_since_s = None
            return
        if self._fault_since_s is None:
            self._fault_since_s = now_s
        lasting = now_s - self._fault_since_s >= settings.controller.degraded_time_s - 1e-6
        self.mode = Mode.STOPPING if lasting else Mode.DEGRADED


def stale(name: str, age_s: float, limit_s: float) -> list[str]:
    if age_s <= limit_s:
        return []
    return [f"{name} is missing" if math.isinf(age_s) else f"{name} is {age_s:.1f} s old"]


def awaited(reason: str) -> list[str]:
    """The inputs that a status's reason names as missing. Its message has no field for them."""
    first = reason.partition("; ")[0]
    return first.removeprefix(_WAITING_FOR).split(", ") if first.startswith(_WAITING_FOR) else []
