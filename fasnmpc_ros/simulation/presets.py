"""The paper's controllers by name, and the settings that go with a track, conditions and plant."""

from collections.abc import Mapping
from typing import Any

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.multibody import multibody_vehicle

DEFAULT_CONTROLLER = "friction-snmpc"
LIVE_DEAD_TIME_S = 0.05
# Those that are told the truth need neither a margin for the delays, nor to learn them.
# Wrong tires make them swing, and a stop for that would be scored against them.
_EXACT_DELAYS = {
    "controller.delay_margin_s": 0.0,
    "controller.watch_oscillation": False,
    "actuators.learn_delays": False,
}


def _adaptive(estimator: str, stochastic: bool) -> dict[str, Any]:
    return {
        "estimator.name": estimator,
        "controller.stochastic": stochastic,
        "controller.stability_constraints": estimator == "stiffness",
    }


def _informed(tires: str) -> dict[str, Any]:
    return {"sim.known_tires": tires, "controller.stochastic": False, **_EXACT_DELAYS}


CONTROLLERS = {
    "friction-snmpc": _adaptive("gp", True),
    "stiffness-snmpc": _adaptive("stiffness", True),
    "ekf-snmpc": _adaptive("ekf", True),
    "tire-snmpc": _adaptive("tire", True),
    "friction-nmpc": _adaptive("gp", False),
    "stiffness-nmpc": _adaptive("stiffness", False),
    "snow-nmpc": _informed("snow"),
    "asphalt-nmpc": _informed("dry"),
    # Never surprised by the road, it does about 15 % better with less sliding allowed.
    "oracle": _informed("actual")
    | {
        "controller.max_slip_angle_rad": 0.09,
        "controller.state_weights": (0.1, 10.0, 1.0, 0.1, 0.03, 0.0),
    },
}


def scenario(
    controller: str = DEFAULT_CONTROLLER,
    values: Mapping[str, Any] | None = None,
    dead_time_s: float = 0.0,
) -> Settings:
    """Settings for a simulated run. Whatever `values` names wins over what is implied.

    `dead_time_s` is that of `paper` conditions; `road` conditions have their own.
    """
    if controller not in CONTROLLERS:
        raise InputError(f"unknown controller {controller!r}; there are {', '.join(CONTROLLERS)}")
    sim = Settings().updated(values or {}).sim
    implied = {
        **CONTROLLERS[controller],
        "estimator.seed": sim.seed,
        "actuators.dead_time_s": dead_time_s,
        "actuators.drive": "wheel_speeds" if sim.drive == "configured" else sim.drive,
    }
    if sim.track == "benchmark" and sim.publish_trajectory:
        implied |= {"reference.tracking": "time", "reference.grip_aware_speed": False}
    if sim.conditions == "road":
        implied |= {"actuators.dead_time_s": 0.1, "actuators.steering_lag_s": 0.1}
    if sim.plant == "multibody":
        implied |= multibody_vehicle()
    # Not even a real car's own parameter file can make this its road.
    return Settings().updated({**implied, **(values or {}), "reference.simulated_road": True})
