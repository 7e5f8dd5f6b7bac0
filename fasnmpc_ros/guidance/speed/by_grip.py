"""What the grip along a stretch of path allows."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.grip.grip import Grip
from fasnmpc_ros.guidance.grip.outlook import Outlook
from fasnmpc_ros.guidance.speed import bends
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

# Speed is regained this slowly in a bend that is driven for the first time, because the car
# would run the wider if the rest of it turned out slippery. It is regained ever more slowly once
# snow would take even a point mass out of a lane.
_FIRST_TIME_MPS2, _TOLERATED_M = 0.4, 0.6
_SNOW_PER_UNSEEN = 1.2  # physical: 0.3 by default
_LASTING_S, _LASTING_SHARE = 1.0, 0.85  # a bend that opens out sooner is as good as over
_TESTED_EARLY_S, _EXPOSED_SHARE = 1.5, 0.9


class Allowed(NamedTuple):
    cornering: Array  # the limit on the squared speed, at each sample
    braking_mps2: Array
    grip: Grip  # where the car is
    exposed: bool  # only what is remembered makes the present speed safe


def allowed_by_grip(
    path: Path,
    window: slice,
    due: Array,
    at_m: float,
    speed_mps: float,
    grip: Grip,
    outlook: Outlook,
) -> Allowed:
    """`due` is the limit on the squared speed for all other reasons."""
    settings = outlook.settings
    distance_m, curvature_per_m = path.distance_m[window], path.curvature_per_m[window]
    friction, assumed = outlook.along(path, window, at_m, speed_mps)
    cornering = bends.cornering(curvature_per_m, friction, settings)
    full_mps2 = bends.braking_mps2(friction, settings)
    braking_mps2 = bends.within_circle(distance_m, np.minimum(due, cornering), cornering, full_mps2)

    here = min(int(distance_m.searchsorted(at_m)), len(distance_m) - 1)
    lateral_mps2 = speed_mps**2 * abs(curvature_per_m.item(here))
    # A bend that cannot be made otherwise is worth all of the grip.
    brakes_mps2 = settings.controller.max_deceleration_mps2
    grip = grip._replace(planned_braking=full_mps2.item(here), hardest_braking=brakes_mps2)
    likely = outlook.belief.likely
    efficiency = bends.braking_efficiency(settings.vehicle, likely)
    grip = bends.beside_cornering(grip, lateral_mps2, likely, efficiency)

    reference = settings.reference
    later_mps2 = speed_mps**2 * abs(path.curvature_at(at_m + _LASTING_S * speed_mps))
    daring = lateral_mps2 > reference.grip_usage * reference.unseen_friction * GRAVITY_MPS2
    # Where nothing is remembered, the outlook hands on the assumed value itself.
    first_time = assumed is None or friction.item(here) == assumed.item(here)
    if first_time and daring and later_mps2 > _LASTING_SHARE * lateral_mps2:
        snow = _SNOW_PER_UNSEEN * reference.unseen_friction
        wide_m = bends.run_out_m(lateral_mps2, curvature_per_m.item(here), snow)
        slowness = max(wide_m / _TOLERATED_M, 1.0) ** 2
        grip = grip._replace(driving=min(grip.driving, _FIRST_TIME_MPS2 / slowness))

    exposed = False
    if assumed is not None:
        limit = np.minimum(bends.cornering(curvature_per_m, assumed, settings), due)
        careful = bends.braked(distance_m, limit, bends.braking_mps2(assumed, settings))
        soon = np.interp(at_m + _TESTED_EARLY_S * speed_mps, distance_m, careful)
        exposed = bool(soon < _EXPOSED_SHARE * speed_mps**2)
    return Allowed(cornering, braking_mps2, grip, exposed)
