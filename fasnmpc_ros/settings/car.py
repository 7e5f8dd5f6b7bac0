"""The car and its actuators. The defaults describe the benchmark's SUV."""

import math
from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter

DRIVES = ("wheel_speeds", "speed", "acceleration")
_TYPICAL_LAG_S = {"unknown": 0.2, "wheel_speeds": 0.0, "speed": 0.4, "acceleration": 0.2}


@dataclass(frozen=True)
class VehicleSettings(Group):
    mass_kg: float = parameter(2100.0, "Mass, with load", 0.1, 1e5)
    yaw_inertia_kgm2: float = parameter(3900.0, "Inertia about the vertical axis", 1e-4, 1e7)
    cog_to_front_m: float = parameter(1.3, "Centre of gravity to front axle", 0.01, 10.0)
    cog_to_rear_m: float = parameter(1.5, "Centre of gravity to rear axle", 0.01, 10.0)
    cog_height_m: float = parameter(
        0.0, "Height of the centre of gravity above the road; 0 if unknown", 0.0, 5.0
    )
    track_width_m: float = parameter(
        0.0, "With that height, it sets a speed limit against rollover; 0 for none", 0.0, 5.0
    )
    width_m: float = parameter(
        0.0, "If set, a trajectory's bounds hold the outline, and not base_link alone", 0.0, 10.0
    )
    front_overhang_m: float = parameter(0.0, "Of that outline, before the front axle", 0.0, 10.0)
    rear_overhang_m: float = parameter(0.0, "Likewise behind the rear axle", 0.0, 10.0)
    front_brake_share: float = parameter(
        -1.0, "Front axle's share of the braking force; negative for that of the load", -1.0, 1.0
    )
    front_drive_share: float = parameter(-1.0, "Likewise of the driving force", -1.0, 1.0)
    front_stiffness_per_rad: float = parameter(
        0.0, "Front axle's cornering stiffness per load, on a dry road; 0 if unknown", 0.0, 200.0
    )
    rear_stiffness_per_rad: float = parameter(0.0, "Likewise for the rear axle", 0.0, 200.0)
    dry_peak_friction: float = parameter(
        0.0, "Most that the tires give on a dry road; 0 for a road tire's", 0.0, 2.2
    )
    wheel_radius_m: float = parameter(0.3, "Rolling radius", 0.005, 2.0)
    base_link_to_cog_m: float = parameter(
        0.0,
        "How far the centre of gravity lies ahead of the point that poses and "
        "trajectories describe",
        -10.0,
        10.0,
    )
    max_steering_rad: float = parameter(0.5, "Road-wheel angle limit", 0.01, 1.2, live=True)
    max_steering_rate_radps: float = parameter(0.5, "Road-wheel rate limit", 0.01, 20.0, live=True)
    max_speed_mps: float = parameter(70.0, "Speed limit of the commands", 0.1, 150.0, live=True)

    @property
    def wheelbase_m(self) -> float:
        return self.cog_to_front_m + self.cog_to_rear_m

    @property
    def tipping_g(self) -> float:
        """The lateral acceleration at which a rigid vehicle lifts its inner wheels."""
        known = self.track_width_m and self.cog_height_m
        return self.track_width_m / (2 * self.cog_height_m) if known else math.inf

    @property
    def load_per_g(self) -> tuple[float, float]:
        """What each axle gains of its static load, per g of forward acceleration."""
        return -self.cog_height_m / self.cog_to_rear_m, self.cog_height_m / self.cog_to_front_m

    def axle_split(self, front_share: float) -> tuple[float, float]:
        """Each axle's force per static load, over the whole car's."""
        if front_share < 0:
            return 1.0, 1.0
        front_load = self.cog_to_rear_m / self.wheelbase_m
        return front_share / front_load, (1 - front_share) / (1 - front_load)

    @property
    def max_curvature_per_m(self) -> float:
        """Of the tightest circle that base_link can drive."""
        rear_radius_m = self.wheelbase_m / math.tan(self.max_steering_rad)
        return 1 / math.hypot(rear_radius_m, self.cog_to_rear_m - self.base_link_to_cog_m)

    @property
    def body(self) -> tuple[float, float, float, float]:
        """The numbers that the vehicle equations take."""
        return self.mass_kg, self.yaw_inertia_kgm2, self.cog_to_front_m, self.cog_to_rear_m


@dataclass(frozen=True)
class ActuatorsSettings(Group):
    dead_time_s: float = parameter(
        0.0, "From sending a steering command to its first effect; learning starts here", 0.0, 1.0
    )
    steering_lag_s: float = parameter(0.0, "Time constant of the steering; likewise", 0.0, 1.0)
    learn_delays: bool = parameter(True, "Learn those two while driving", live=True)
    drive: str = parameter(
        "unknown", "Which field of the command the car obeys", choices=("unknown", *DRIVES)
    )
    drive_dead_time_s: float = parameter(
        -1.0, "Dead time of motor and brakes; negative for that of the steering", -1.0, 1.0
    )
    drive_lag_s: float = parameter(
        -1.0,
        "Their time constant, or that of the car's speed loop; negative for a typical one",
        -1.0,
        3.0,
    )
    hold_mps2: float = parameter(
        1.0, "Braking that holds a standing car; more is added for the slope", 0.1, 15.0
    )
    max_lateral_jerk_mps3: float = parameter(
        0.0, "What a gate lets through of the steering command's change; 0 for no limit", 0.0, 1e3
    )
    max_lateral_acceleration_mps2: float = parameter(
        0.0, "What it lets through of the steering command; 0 for no limit", 0.0, 100.0
    )
    max_jerk_mps3: float = parameter(
        0.0, "What it lets through of the acceleration command's change; 0 for no limit", 0.0, 1e3
    )

    @property
    def drive_delays_s(self) -> tuple[float, float]:
        """Dead time and lag of the drive, with the defaults filled in."""
        dead_time_s = self.dead_time_s if self.drive_dead_time_s < 0 else self.drive_dead_time_s
        lag_s = _TYPICAL_LAG_S[self.drive] if self.drive_lag_s < 0 else self.drive_lag_s
        return dead_time_s, lag_s
