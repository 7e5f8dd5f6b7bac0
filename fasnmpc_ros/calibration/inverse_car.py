"""The single-track model run backward: from the motion to the steering that must have caused it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.fitting import Values
from fasnmpc_ros.calibration.motion import Motion
from fasnmpc_ros.calibration.series import Rows, rate
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.car import VehicleSettings

_ORDERS = 4
_MOST_USED = 1.5  # beyond this square of the hardest turn's force, the curve goes on straight


def usual_car(wheelbase_m: float) -> dict[str, Estimate]:
    """What is usual for the parameters of `InverseCar.explain`, among cars of any size."""
    return {
        "accel_bias": Estimate(0.0, 0.3),
        "accel_gain": Estimate(1.03, 0.15),  # a body that rolls adds some gravity
        "lever_m": Estimate(0.0, 0.08 * wheelbase_m),  # of the IMU, ahead
        "skew_s": Estimate(0.0, 0.01),  # of the accelerometer behind the gyro
        "inertia": Estimate(0.0, 0.2),  # logarithm, beside the given one
        "compliance": Estimate(math.log(1 / 13), 0.6),  # logarithm of the rear's slip per g
        "understeer": Estimate(0.2, 0.35),  # logarithm of the front's per the rear's
        # Simulated tires often have none, and on real cars it includes the body's roll.
        "relaxation_m": Estimate(0.0, 0.12 * wheelbase_m),
        "transfer": Estimate(0.2, 0.4),  # how much each g forward softens the front
        "bend": Estimate(0.1, 0.3),  # of the tire curve, at the hardest turn
        "knee": Estimate(0.0, 0.3),  # likewise, but sharper
        "front_bend": Estimate(0.0, 0.2),  # beyond the rear's
        "front_knee": Estimate(0.0, 0.3),
    }


def hardest_g(accel_mps2: Array) -> float:
    return max(float(np.percentile(np.abs(accel_mps2), 99)) / GRAVITY_MPS2, 0.1)


def axle_forces_g(
    accel_mps2: Array, yaw_accel_radps2: Array, inertia: float, vehicle: VehicleSettings
) -> tuple[Array, Array]:
    """Each axle's force across the car, per load. `inertia` is a logarithm, beside the given."""
    mass_kg, inertia_kgm2, front_m, rear_m = vehicle.body
    turning = math.exp(inertia) * inertia_kgm2 / mass_kg * yaw_accel_radps2
    front, rear = accel_mps2 + turning / rear_m, accel_mps2 - turning / front_m
    return front / GRAVITY_MPS2, rear / GRAVITY_MPS2


def slip_shapes(force_g: Array, hardest_g: float) -> Array:
    """The terms of the slip per compliance: a line, its bend, and its knee."""
    used = np.minimum((force_g / hardest_g) ** 2, _MOST_USED)
    return force_g * np.array((np.ones_like(used), used, used**3))


class FittedCar(NamedTuple):
    estimates: Mapping[str, Estimate]  # of the parameters that `usual_car` lists
    hardest_g: float

    def slips_rad(self, force_g: float) -> tuple[float, float]:
        """Front and rear, in a steady turn."""
        p = {name: estimate.value for name, estimate in self.estimates.items()}
        line, bend, knee = slip_shapes(np.array(force_g), self.hardest_g).tolist()
        rear = line + p["bend"] * bend + p["knee"] * knee
        front = rear + p["front_bend"] * bend + p["front_knee"] * knee
        return math.exp(p["compliance"] + p["understeer"]) * front, math.exp(p["compliance"]) * rear

    def softening(self, force_g: float) -> float:
        """The slope of both axles' slip at this force, per that at a small one."""
        small, below, at = (sum(self.slips_rad(share * force_g)) for share in (0.05, 0.95, 1.0))
        return (at - below) / small


class InverseCar:
    """A signal here is an array of its value at each row, then of its derivatives."""

    def __init__(self, smoothed: Motion, rows: Rows, vehicle: VehicleSettings) -> None:
        def derivatives(signal: Array, count: int) -> Array:
            series = [signal]
            while len(series) < count:
                series.append(rate(series[-1]))
            return np.array([each[rows] for each in series])

        self._vehicle = vehicle
        self._speed = derivatives(smoothed.speed, 2)
        self._forward_g = derivatives(smoothed.accel_x, 2) / GRAVITY_MPS2
        self._yaw_rate = derivatives(smoothed.yaw_rate, _ORDERS)
        self._accel = derivatives(smoothed.accel_y, _ORDERS)
        self.hardest_g = hardest_g(self._accel[0])

    def explain(self, p: Values) -> tuple[Array, Array]:
        """The road-wheel angle, and the lateral acceleration that the IMU should read."""
        _, _, front_m, rear_m = self._vehicle.body
        speed, speeding = self._speed
        yaw_rate, yaw_accel = self._yaw_rate[0] - p["gyro_bias"], self._yaw_rate[1:]
        misread = p["lever_m"] * yaw_accel - p["skew_s"] * self._accel[1:]
        misread[0] += p["accel_bias"]
        accel = self._accel[:-1] / p["accel_gain"] - misread

        # Each axle's force per load. The slip runs ahead of it by the tire's relaxation.
        front, rear = axle_forces_g(accel, yaw_accel, p["inertia"], self._vehicle)
        lead_s = p["relaxation_m"] / speed
        kinematic = (front_m + rear_m) * yaw_rate / speed
        front_g = (front[0] + lead_s * front[1]) * np.sqrt(1 + kinematic**2)
        rear_g, rear_g_rate = rear[:-1] + lead_s * rear[1:]

        softening = np.exp(p["transfer"] * self._forward_g[0])
        compliance = math.exp(p["compliance"]) / softening
        front_compliance = math.exp(p["compliance"] + p["understeer"]) * softening
        front_bends = p["bend"] + p["front_bend"], p["knee"] + p["front_knee"]
        front_slip, _ = self._slip(front_g, *front_bends)
        rear_slip, slope = self._slip(rear_g, p["bend"], p["knee"])
        angle = np.arctan(kinematic - compliance * rear_slip) + front_compliance * front_slip

        growth = speeding - speed * p["transfer"] * self._forward_g[1]
        rear_sliding = compliance * (growth * rear_slip + speed * slope * rear_g_rate)
        true_accel = speed * yaw_rate + rear_m * yaw_accel[0] - rear_sliding
        return angle, p["accel_gain"] * (true_accel + misread[0])

    def _slip(self, force_g: Array, bend: float, knee: float) -> tuple[Array, Array]:
        """Slip per compliance, and its slope: a line that bends up toward the hardest turns."""
        used = np.minimum((force_g / self.hardest_g) ** 2, _MOST_USED)
        bent = bend * used
        kneed = knee * used * used * used
        return force_g * (1 + bent + kneed), 1 + 3 * bent + 7 * kneed
