"""How the configured weights are adapted to the speed, the tires and the drive."""

import math

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

_MIN_STIFFNESS_PER_RAD, _MAX_STIFFNESS_PER_RAD = 1.0, 30.0
_MIN_SPEED_MPS = 0.1
_AIM_WHEELBASES = 0.7
# With this factor on the rim-speed error, no error across the path makes it worth standing still.
_PINNED_SPEED_FACTOR = 100.0


def steering_weight(
    speed_mps: float, friction: Friction, bandwidth_radps: float, settings: Settings
) -> float:
    """The weight of the steering rate, raised until the loop is no faster than the bandwidth.

    A linear-quadratic loop acts up to the frequency at which the weighted errors that a steering
    rate causes cost as much as that rate itself. A stiffer tire is the riskier guess.
    """
    configured = settings.controller.input_weights[0]
    if math.isinf(bandwidth_radps):
        return configured
    stiffness = (friction.stiffness_per_rad + friction.stiffness_std_per_rad).tolist()
    front, rear = (
        min(value, _MAX_STIFFNESS_PER_RAD) if value > 1 else _MIN_STIFFNESS_PER_RAD
        for value in stiffness
    )
    speed_mps = max(abs(speed_mps), _MIN_SPEED_MPS)
    s = 1j * bandwidth_radps
    lateral_speed, yaw_rate = _response(s, speed_mps, front, rear, settings)
    heading = yaw_rate / s
    offset = (lateral_speed + speed_mps * heading) / s
    offset -= settings.vehicle.base_link_to_cog_m * heading
    _, across, turned, _, sliding, turning = settings.controller.state_weights
    cost = across * abs(offset) ** 2 + turned * abs(heading) ** 2
    cost += sliding * abs(lateral_speed) ** 2 + turning * abs(yaw_rate) ** 2
    return max(configured, cost / bandwidth_radps**2)


def _response(
    s: complex, speed_mps: float, front_per_rad: float, rear_per_rad: float, settings: Settings
) -> tuple[complex, complex]:
    """Lateral speed and yaw rate of the linear single-track model, per steering angle."""
    mass_kg, inertia_kgm2, front_m, rear_m = settings.vehicle.body
    front = GRAVITY_MPS2 * front_per_rad * rear_m / (front_m + rear_m)
    rear = GRAVITY_MPS2 * rear_per_rad * front_m / (front_m + rear_m)
    balance = (front_m * front - rear_m * rear) / speed_mps
    sway = s + (front + rear) / speed_mps
    spin = s * inertia_kgm2 / mass_kg + (front_m**2 * front + rear_m**2 * rear) / speed_mps
    determinant = sway * spin - balance * (balance + speed_mps)
    lateral_speed = front * (spin - front_m * (balance + speed_mps)) / determinant
    return lateral_speed, front * (front_m * sway - balance) / determinant


def rim_weight(speed_mps: float, sets_speed: bool, settings: Settings) -> float:
    """The plan may trade speed for accuracy only if the car obeys it, and not down to a crawl."""
    crawl_mps = math.sqrt(GRAVITY_MPS2 * settings.vehicle.wheelbase_m)
    pinned = max(1 - abs(speed_mps) / crawl_mps, 0.0) if sets_speed else 1.0
    return settings.controller.input_weights[1] * _PINNED_SPEED_FACTOR**pinned


def aim_m(speed_mps: float, gear: int, settings: Settings) -> float:
    """How far ahead of base_link the offset is weighed.

    At a crawl the horizon is too short to see where a heading leads, so it aims at a point beyond
    the rear axle. In reverse that also keeps a base_link that trails the axle from jack-knifing.
    """
    vehicle, controller = settings.vehicle, settings.controller
    seen_m = abs(speed_mps) * controller.period_s * controller.horizon_steps
    beyond_axle_m = max(_AIM_WHEELBASES * vehicle.wheelbase_m - seen_m / 4, 0.0)
    base_link_m = gear * (vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m)
    return gear * max(beyond_axle_m - base_link_m, 0.0)
