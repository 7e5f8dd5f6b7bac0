"""What the controller has found out about its car."""

from dataclasses import asdict, dataclass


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
    wheel_play_rad: float = 0.0  # between the steering's sensor and the wheels, by the estimator

    def as_text(self) -> dict[str, str]:
        """For `/diagnostics` and reports."""
        return {
            f"learned_{name}": str(value)
            if isinstance(value, bool)
            else f"{round(value, 3) + 0.0:.3f}"
            for name, value in asdict(self).items()
        }
