"""All parameters of the nodes and commands, gathered from their groups."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fasnmpc_ros.settings.car import ActuatorsSettings, VehicleSettings
from fasnmpc_ros.settings.control import ControllerSettings, ReferenceSettings
from fasnmpc_ros.settings.estimator import EstimatorSettings
from fasnmpc_ros.settings.ros import RosSettings
from fasnmpc_ros.settings.schema import Spec, unknown_name
from fasnmpc_ros.settings.sensors import SensorsSettings
from fasnmpc_ros.settings.sim import SimSettings


@dataclass(frozen=True)
class Settings:
    """All parameters. Immutable: `updated` returns a changed copy."""

    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    actuators: ActuatorsSettings = field(default_factory=ActuatorsSettings)
    sensors: SensorsSettings = field(default_factory=SensorsSettings)
    estimator: EstimatorSettings = field(default_factory=EstimatorSettings)
    controller: ControllerSettings = field(default_factory=ControllerSettings)
    reference: ReferenceSettings = field(default_factory=ReferenceSettings)
    sim: SimSettings = field(default_factory=SimSettings)
    ros: RosSettings = field(default_factory=RosSettings)

    def updated(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with values such as {"vehicle.mass_kg": 1500}; InputError if one is wrong."""
        changes: dict[str, dict[str, Any]] = {}
        for name, value in values.items():
            if name not in SPECS:
                raise unknown_name(name, SPECS)
            group, key = name.split(".")
            changes.setdefault(group, {})[key] = value
        groups = {g: dataclasses.replace(getattr(self, g), **new) for g, new in changes.items()}
        return dataclasses.replace(self, **groups)

    def values(self) -> dict[str, Any]:
        """Every parameter by its dotted name."""
        groups = dataclasses.asdict(self)
        return {f"{g}.{key}": value for g in groups for key, value in groups[g].items()}


SPECS: dict[str, Spec] = {
    f"{name}.{item.name}": item.metadata["spec"]
    for name, group in vars(Settings()).items()
    for item in dataclasses.fields(group)
}

# Command-line options and launch arguments that are short for a parameter.
SHORTCUTS = {
    "speed": "sim.speed_mps",
    "seed": "sim.seed",
    "conditions": "sim.conditions",
    "plant": "sim.plant",
    "track": "sim.track",
    "surface": "sim.surface",
    "dead_time": "actuators.dead_time_s",
    "duration": "sim.duration_s",
    "estimator": "estimator.name",
}
