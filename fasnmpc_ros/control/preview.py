"""Lengthens a horizon that is too short for the loop to be stable."""

import logging
import math
from dataclasses import replace

from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

# In units of the root of wheelbase over gravity, which makes it 1 s for a passenger car.
# Fitted: with a slow steering such a car leaves the road at 0.65 s, and holds it at 0.8 s.
_LEAST_PREVIEW = 1.9


def with_enough_preview(settings: Settings) -> Settings:
    controller = settings.controller
    least_s = _LEAST_PREVIEW * math.sqrt(settings.vehicle.wheelbase_m / GRAVITY_MPS2)
    steps = round(least_s / controller.period_s)
    if controller.horizon_steps >= steps:
        return settings
    logging.getLogger(__name__).warning(
        "controller.horizon_steps is raised from %d to %d, as this car needs %.1f s of preview",
        controller.horizon_steps,
        steps,
        least_s,
    )
    return replace(settings, controller=replace(controller, horizon_steps=steps))
