"""How the configured weights are adapted to the speed, the tires and the drive."""

import math

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.gate import kinematic_rad_per_mps2
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, YAW_RATE, Array
from fasnmpc_ros.mpc import linear
from fasnmpc_ros.mpc.layout import SPEED_ERROR
from fasnmpc_ros.settings.parameters import Settings

_MIN_FRICTION, _LEAST_SLOPE_SHARE = 0.05, 0.3
_AIM_WHEELBASES = 0.7
# Of the terminal cost. Fitted on lane changes that a gate or a slow steering cannot follow.
_SWING_WHEELBASES = 1.5
_FORESEEN_SHARE = 0.2  # of the horizon
_TERMINAL_FACTOR = 3.0  # the corridor's slacks make a swing dearer than its errors alone
_CRAWL_FROUDE = 0.3  # at which half of it is left: 1.6 m/s on a car
_BRISK_RADPS, _MOST_SLOWNESS = 0.8, 2.0  # fitted: on laps at 0.85 g
# With this factor on the rim-speed error, no error across the path makes it worth standing still.
_PINNED_SPEED_FACTOR = 30.0
# The plan must also make up for the drag of cornering, as the drive will.
_STIFFENING = 10.0


def least_steering_weight(bandwidth_radps: float, settings: Settings) -> float:
    """A slow steering is weighed as if it were scaled to a brisk one (Bryson's rule).

    A plan that spends all of the rate on a kink in the path has none left for its own errors.
    """
    slowness = max(_BRISK_RADPS / settings.vehicle.max_steering_rate_radps, 1.0)
    scale = 1.0 if math.isinf(bandwidth_radps) else min(slowness, _MOST_SLOWNESS) ** 2
    return scale * settings.controller.input_weights[0]


def steering_weight(
    state: Array, friction: Friction, bandwidth_radps: float, settings: Settings
) -> float:
    """The weight of the steering rate, raised until the loop is no faster than the bandwidth.

    A linear-quadratic loop acts up to the frequency at which the weighted errors that a steering
    rate causes cost as much as that rate itself. A stiffer tire is the riskier guess.
    """
    configured = least_steering_weight(bandwidth_radps, settings)
    if math.isinf(bandwidth_radps):
        return configured
    speed_mps = state.item(VX)
    grip_mps2 = GRAVITY_MPS2 * max((friction.usable + friction.usable_std).min(), _MIN_FRICTION)
    # A tire near its limit answers less, which slows the loop by itself.
    slope_share = max(1 - (speed_mps * state.item(YAW_RATE) / grip_mps2) ** 2, _LEAST_SLOPE_SHARE)
    stiffness_per_rad = slope_share * (friction.stiffness_per_rad + friction.stiffness_std_per_rad)
    answer = linear.response(bandwidth_radps, speed_mps, stiffness_per_rad, settings.vehicle)
    _, across, heading, _, sliding, turning = settings.controller.state_weights
    weights = across, heading, sliding, turning
    cost = sum(weight * abs(error) ** 2 for weight, error in zip(weights, answer, strict=True))
    return max(configured, cost / bandwidth_radps**2)


def speed_weights(speed_mps: float, sets_speed: bool, settings: Settings) -> tuple[float, float]:
    """Of the errors in speed and in rim speed.

    The plan may trade speed for accuracy only if the car obeys it, and not down to a crawl.
    """
    crawl_mps = math.sqrt(GRAVITY_MPS2 * settings.vehicle.wheelbase_m)
    pinned = max(1 - abs(speed_mps) / crawl_mps, 0.0) if sets_speed else 1.0
    configured = settings.controller.input_weights[1]
    rim = configured * _PINNED_SPEED_FACTOR**pinned
    speed = settings.controller.state_weights[SPEED_ERROR] + _STIFFENING * (rim - configured)
    return speed, rim


def unwinding(speed_mps: float, rate_radps: float, settings: Settings) -> tuple[float, float]:
    """The time constant and the weight of the terminal cost.

    That is the cost of a linear-quadratic loop so slow that even a large swing leaves it within
    the steering's rate. A brisk steering ends its swings within the horizon, and needs none.
    """
    wheelbase_m, controller = settings.vehicle.wheelbase_m, settings.controller
    jerk_mps3 = rate_radps / kinematic_rad_per_mps2(speed_mps, wheelbase_m)
    time_s = (_SWING_WHEELBASES * wheelbase_m / jerk_mps3) ** (1 / 3)
    stages = max(time_s / controller.period_s - _FORESEEN_SHARE * controller.horizon_steps, 0.0)
    # A crawling car cannot swing, and must not saw at the wheel for centimetres.
    moving = speed_mps**4 / (speed_mps**4 + (_CRAWL_FROUDE**2 * GRAVITY_MPS2 * wheelbase_m) ** 2)
    return time_s, _TERMINAL_FACTOR * moving * stages * controller.state_weights[1]


def aim_m(speed_mps: float, gear: int, settings: Settings) -> float:
    """How far ahead of base_link the offset is weighed.

    At a crawl the horizon is too short to see where a heading leads, so it aims at a point beyond
    the rear axle. In reverse that also keeps a base_link that trails the axle from jack-knifing.
    """
    vehicle, controller = settings.vehicle, settings.controller
    horizon_s = controller.period_s * controller.horizon_steps
    speed_mps = abs(speed_mps)
    beyond_axle_m = max(_AIM_WHEELBASES * vehicle.wheelbase_m - speed_mps * horizon_s / 4, 0.0)
    base_link_m = gear * (vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m)
    return gear * max(beyond_axle_m - base_link_m, 0.0)
