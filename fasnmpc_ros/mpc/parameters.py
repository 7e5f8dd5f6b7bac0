"""The numbers of the OCP that hold for every stage, from settings and friction belief."""

import math

import numpy as np

from fasnmpc_ros.model.friction import (
    LONGITUDINAL_PEAK_RATIO,
    LONGITUDINAL_SLOPE_RATIO,
    Friction,
    stability_bounds,
)
from fasnmpc_ros.model.horizon import Handling, Horizon
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, Array
from fasnmpc_ros.mpc import layout, weights
from fasnmpc_ros.mpc.curve_fit import CurveFit, peak_slip_rad
from fasnmpc_ros.settings.parameters import Settings

# RK4 is stable while rate times step stays under 2.78.
_MAX_RATE_TIMES_STEP = 2.0
_MEAN_SLOPES_PER_RAD = 1 / np.array(layout.KNEES_RAD * 2) / 2
_MIN_SLOPE_PER_RAD, _MIN_USABLE = 1.0, 0.05
# Without stability constraints these stand in, and never bind.
_FREE_ACCEL_MPS2, _FREE_SIDESLIP_RAD = 10 * GRAVITY_MPS2, 1.0
# Per root second: unmodelled accelerations on (vx, vy, yaw rate), and how far later plans revise
# the last two at the horizon's end. That grows steeply with the share of the grip that is used.
_DISTURBANCE = 0.01, 0.015, 0.004
_REVISION, _LEAST_REVISION, _REVISION_POWER = np.array((0.8, 0.4)), 0.1, 4


class Parameters:
    """Each record has a flat twin, which the compiled code reads."""

    def __init__(self) -> None:
        self.flat_shared, self.shared = layout.record(layout.SHARED)
        self.flat_limits, self.limits = layout.record(layout.LIMITS)
        self.flat_uncertainty, self.uncertainty = layout.record(layout.UNCERTAINTY)
        self.softened_share = 0.0  # of the steering's weight, that limits the bandwidth
        self._usable = _MIN_USABLE
        self._fit: CurveFit | None = None

    def set_settings(self, settings: Settings) -> None:
        vehicle, controller = settings.vehicle, settings.controller
        self.shared["body"] = vehicle.body
        self.shared["step_s"] = controller.period_s
        self.shared["base_link_to_cog_m"] = vehicle.base_link_to_cog_m
        self.shared["sets_speed"] = 1.0
        self.shared["brake_split"] = vehicle.axle_split(vehicle.front_brake_share)
        self.shared["drive_split"] = vehicle.axle_split(vehicle.front_drive_share)
        self.shared["load_per_g"] = vehicle.load_per_g
        self.shared["root_state_weights"] = np.sqrt(controller.state_weights)
        self.limits["steering_rad"] = vehicle.max_steering_rad
        self.limits["steering_rate_radps"] = vehicle.max_steering_rate_radps
        self.limits["sigmas"] = controller.back_off_sigmas
        self.limits["corridor_margin_m"] = controller.max_corridor_margin_m
        self.limits["lateral_accel_mps2"] = _FREE_ACCEL_MPS2
        self.limits["sideslip_rad"] = _FREE_SIDESLIP_RAD
        self.uncertainty["disturbance"] = _DISTURBANCE
        self.uncertainty["persistent"] = controller.covariance_model == "persistent"

    def set_friction(self, friction: Friction, settings: Settings) -> None:
        if self._fit is None or self._fit.basis != friction.basis:
            self._fit = CurveFit(friction.basis)
        curve, covariance = self._fit(friction)
        self.uncertainty["curve_covariance"] = covariance.ravel()
        self.uncertainty["residual_variance"] = friction.residual_std**2
        slope_per_rad = max(float(curve @ _MEAN_SLOPES_PER_RAD), _MIN_SLOPE_PER_RAD)
        self._usable = usable = max(friction.usable.sum() / 2, _MIN_USABLE)
        self.shared["curve"] = curve
        # The model's curve never falls, but a tire's does. So no slip is planned past its peak.
        peak_rad = peak_slip_rad(curve[: len(layout.KNEES_RAD)])
        self.limits["slip_angle_rad"] = min(peak_rad, settings.controller.max_slip_angle_rad)
        self.shared["longitudinal_slope"] = LONGITUDINAL_SLOPE_RATIO * slope_per_rad
        self.shared["longitudinal_peak"] = LONGITUDINAL_PEAK_RATIO * usable
        self._set_floors(slope_per_rad, settings)
        if settings.controller.stability_constraints:
            accel_mps2, sideslip_rad = stability_bounds(usable)
            self.limits["lateral_accel_mps2"] = accel_mps2
            self.limits["sideslip_rad"] = sideslip_rad

    def set_handling(
        self,
        handling: Handling,
        state: Array,
        gear: int,
        friction: Friction,
        settings: Settings,
    ) -> None:
        speed_mps = state.item(VX)
        steering = weights.steering_weight(state, friction, handling.bandwidth_radps, settings)
        speed, rim = weights.speed_weights(speed_mps, handling.sets_speed, settings)
        least = weights.least_steering_weight(handling.bandwidth_radps, settings)
        self.softened_share = 1 - least / steering
        self.shared["root_steering_weight"] = math.sqrt(steering)
        self.shared["root_state_weights"][layout.SPEED_ERROR] = math.sqrt(speed)
        self.shared["root_rim_weight"] = math.sqrt(rim)
        self.shared["gear"] = gear
        self.shared["sets_speed"] = handling.sets_speed
        self.uncertainty["delay_variance"] = handling.delay_std_s**2
        self.limits["speed_mps"] = handling.top_speed_mps
        vehicle = settings.vehicle
        self.limits["steering_rad"] = min(vehicle.max_steering_rad, handling.steering_rad)
        rate_radps = min(vehicle.max_steering_rate_radps, handling.steering_rate_radps)
        self.limits["steering_rate_radps"] = rate_radps
        self.shared["aim_m"] = weights.aim_m(speed_mps, gear, settings)
        self.shared["unwinding_s"], weight = weights.unwinding(speed_mps, rate_radps, settings)
        self.shared["root_unwinding_weight"] = math.sqrt(weight)

    def set_revision(self, horizon: Horizon) -> None:
        """Plans are revised the more, the nearer to the grip they go."""
        lateral_mps2 = float(np.abs(horizon.speed_mps * horizon.yaw_rate_radps).max())
        used = min(lateral_mps2 / (GRAVITY_MPS2 * self._usable), 1.0)
        self.uncertainty["revision"] = _REVISION * (_LEAST_REVISION + used**_REVISION_POWER)

    def _set_floors(self, slope_per_rad: float, settings: Settings) -> None:
        """The speeds below which the tires must soften for the integrator to stay stable."""
        step_s = settings.controller.period_s
        floor_mps = GRAVITY_MPS2 * slope_per_rad * step_s / _MAX_RATE_TIMES_STEP
        mass, inertia, front_m, rear_m = settings.vehicle.body
        self.shared["lateral_floor_mps"] = floor_mps * max(mass * front_m * rear_m / inertia, 1.0)
        self.shared["longitudinal_floor_mps"] = floor_mps * LONGITUDINAL_SLOPE_RATIO
