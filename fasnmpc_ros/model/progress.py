"""How far the car has come on its trajectory."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """On a closed trajectory the distance and the time left are infinite."""

    arrived: bool  # it stands at the end of the trajectory
    cancelled: bool
    distance_left_m: float
    time_left_s: float  # at the reference's speeds and the limits; bends may add to it
    path_error_m: float  # of base_link, to the left
    # One of: reference, speed limit, top speed, grip, steering, lateral limit, drive,
    # end of path, cancelled, fault.
    speed_limited_by: str
