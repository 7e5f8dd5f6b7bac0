"""What the controller has found out about its car."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Learned:
    dead_time_s: float  # of the steering, as in use
    steering_lag_s: float
    steering_play_rad: float
    delays_valid: bool  # whether driving has confirmed those three
    steering_softening: float  # 1, or less after an oscillation
    forward_pull_mps2: float  # of slope and drag
    motor_gain: float  # acceleration delivered per acceleration asked
    brake_gain: float
