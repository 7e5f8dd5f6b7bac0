"""The linear single-track model, by frequency."""

from typing import NamedTuple

from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.car import VehicleSettings

_MIN_STIFFNESS_PER_RAD, _MAX_STIFFNESS_PER_RAD = 1.0, 30.0
MIN_SPEED_MPS = 0.1


class Response(NamedTuple):
    """Complex amplitudes per road-wheel angle."""

    offset_m: complex  # of base_link
    heading_rad: complex
    lateral_speed_mps: complex
    yaw_rate_radps: complex


def response(
    frequency_radps: float, speed_mps: float, stiffness_per_rad: Array, vehicle: VehicleSettings
) -> Response:
    mass_kg, inertia_kgm2, front_m, rear_m = vehicle.body
    front_per_rad, rear_per_rad = (
        min(value, _MAX_STIFFNESS_PER_RAD) if value > 1 else _MIN_STIFFNESS_PER_RAD
        for value in stiffness_per_rad.tolist()
    )
    front = GRAVITY_MPS2 * front_per_rad * rear_m / (front_m + rear_m)
    rear = GRAVITY_MPS2 * rear_per_rad * front_m / (front_m + rear_m)
    s = 1j * frequency_radps
    speed_mps = max(abs(speed_mps), MIN_SPEED_MPS)
    balance = (front_m * front - rear_m * rear) / speed_mps
    sway = s + (front + rear) / speed_mps
    spin = s * inertia_kgm2 / mass_kg + (front_m**2 * front + rear_m**2 * rear) / speed_mps
    determinant = sway * spin - balance * (balance + speed_mps)
    lateral_speed = front * (spin - front_m * (balance + speed_mps)) / determinant
    yaw_rate = front * (front_m * sway - balance) / determinant
    heading = yaw_rate / s
    offset = (lateral_speed + speed_mps * heading) / s - vehicle.base_link_to_cog_m * heading
    return Response(offset, heading, lateral_speed, yaw_rate)
