"""The kinds of road that a car may be on, before it has felt which."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.settings.car import VehicleSettings

# Front per rear, and a relative deviation of each axle. Physical: cars are built to understeer.
COMPLIANCE_RATIO, _AXLE_SPREAD = 1.2, 0.15
SLIPPERINESS_RATIO, SLIPPERINESS_SPREAD = 1.04, 0.04
_DECLARED_AXLE_SPREAD = 0.07  # physical: what the load changes of one axle's stiffness
ROUNDNESS, SOFTENING = 0.38, 0.15  # physical: between Pacejka's tires and the brush


class Road(NamedTuple):
    """One hypothesis. The spreads are relative deviations."""

    probability: float
    peak: float
    peak_spread: float
    stiffness_per_rad: float
    stiffness_spread: float
    steering_gain: tuple[float, float] | None = None  # mean and deviation, if it is grossly wrong
    change_share: float = 1.0  # of its probability, as what a known road turns into
    unaided_toll_hz: float = 0.0  # the log weight that a second of turning without a pose costs
    compliance_ratio: float = COMPLIANCE_RATIO
    axle_spread: float = _AXLE_SPREAD


SLIPPERY_BELOW = 0.5  # physical: the peak of snow and ice
CAR_PER_RAD = 17.0  # physical: a passenger car's rear axle on asphalt
_SOFT_PER_RAD = 7.0  # physical: that of a truck, or of a model car
_MASSES_KG = 20.0, 200.0, 3500.0, 8000.0  # model cars end; cars begin and end; trucks begin
_SOFTEST_PER_RAD, _STIFFEST_PER_RAD = 2.0, 30.0  # physical
_KNOWN_SPREAD = 0.2  # physical: what load, pressure and temperature do to a known stiffness
# Dry, but on the other kind of tire. One that turns soft has rather met snow.
_OTHER_TIRES = Road(0.1, 0.9, 0.2, _SOFT_PER_RAD, 0.4, change_share=0.2)
# For a passenger car. Fitted on the recordings and on the benchmark's random cars.
_ROADS = (
    Road(0.46, 1.05, 0.16, CAR_PER_RAD, 0.4),  # dry
    _OTHER_TIRES,
    Road(0.16, 0.62, 0.2, 13.0, 0.4),  # wet
    Road(0.14, 0.33, 0.22, 5.5, 0.35),  # snow
    Road(0.06, 0.35, 0.22, 14.0, 0.35),  # slippery, yet stiff
    Road(0.04, 0.17, 0.25, 5.0, 0.4),  # ice
    Road(
        0.02, 0.9, 0.3, 13.0, 0.4, steering_gain=(-0.6, 0.2), change_share=0.01, unaided_toll_hz=0.5
    ),
    Road(0.02, 0.9, 0.3, 13.0, 0.4, steering_gain=(0.9, 0.5), change_share=0.01),
)


def roads_of(vehicle: VehicleSettings, learned_per_rad: float = 0.0) -> tuple[Road, ...]:
    """Tire and road give way in series, so a road adds its compliance to the car's own.

    The car's is as learned, or as declared, or else as usual for its mass.
    """
    known_per_rad = learned_per_rad or vehicle.rear_stiffness_per_rad / COMPLIANCE_RATIO**0.5
    usual_per_rad = (_SOFT_PER_RAD, CAR_PER_RAD, CAR_PER_RAD, _SOFT_PER_RAD)
    own_per_rad = known_per_rad or float(np.interp(vehicle.mass_kg, _MASSES_KG, usual_per_rad))
    own_per_rad = min(max(own_per_rad, _SOFTEST_PER_RAD), _STIFFEST_PER_RAD)
    ratio, axle_spread = COMPLIANCE_RATIO, _AXLE_SPREAD
    if vehicle.front_stiffness_per_rad and vehicle.rear_stiffness_per_rad:
        ratio = vehicle.rear_stiffness_per_rad / vehicle.front_stiffness_per_rad
        axle_spread = _DECLARED_AXLE_SPREAD
        own_per_rad *= 1.0 if learned_per_rad else (COMPLIANCE_RATIO / ratio) ** 0.5

    def of_this_car(road: Road) -> Road:
        compliance_rad = 1 / road.stiffness_per_rad - 1 / CAR_PER_RAD + 1 / own_per_rad
        if road is _OTHER_TIRES:
            other_per_rad = CAR_PER_RAD * _SOFT_PER_RAD / own_per_rad
            compliance_rad = 1 / (own_per_rad if known_per_rad else other_per_rad)
        spread = _KNOWN_SPREAD if known_per_rad and road is _ROADS[0] else road.stiffness_spread
        peak = road.peak
        if vehicle.dry_peak_friction and peak >= _OTHER_TIRES.peak:
            peak *= max(vehicle.dry_peak_friction, SLIPPERY_BELOW) / _ROADS[0].peak
        return road._replace(
            peak=peak,
            stiffness_per_rad=1 / compliance_rad,
            stiffness_spread=spread,
            compliance_ratio=ratio,
            axle_spread=axle_spread,
        )

    return tuple(map(of_this_car, _ROADS))
