"""The sensors' states and the residuals' test ratios over a whole replay."""

import math
from collections import Counter
from dataclasses import dataclass

from fasnmpc_ros.model.health import SensorHealth, SensorState


@dataclass
class ResidualRecord:
    unit: str
    tested: int = 0
    failed: int = 0
    inhibited: int = 0
    largest_ratio: float = 0.0
    value_then: float = 0.0


class HealthRecord:
    """Counts of evenly spaced looks."""

    def __init__(self) -> None:
        self.looks = 0
        self.states: dict[str, Counter[SensorState]] = {}
        self.residuals: dict[str, ResidualRecord] = {}

    def add(self, health: SensorHealth) -> None:
        self.looks += 1
        for sensor, state in health.states.items():
            self.states.setdefault(sensor, Counter())[state] += 1
        for residual in health.residuals:
            if math.isnan(residual.test_ratio):
                continue
            if residual.name not in self.residuals:
                self.residuals[residual.name] = ResidualRecord(residual.unit)
            record = self.residuals[residual.name]
            record.tested += 1
            record.failed += residual.test_ratio > 1
            record.inhibited += residual.inhibited
            if residual.test_ratio > record.largest_ratio:
                record.largest_ratio = residual.test_ratio
                record.value_then = residual.value
