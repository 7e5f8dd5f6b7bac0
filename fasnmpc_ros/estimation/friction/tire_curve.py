"""The tire filter's curve, for numbers and symbols alike."""

from typing import Any

# With this, a softening of 0.35 and a roundness of a third give the brush tire within 3 %.
_SOFTENING_FADE = 0.6


def tire_curve(
    slip_rad: Any, compliance_rad: Any, slipperiness: Any, roundness: Any, softening: Any = 0.0
) -> Any:
    """Friction that rises as slip / compliance, and levels off at 1 / slipperiness.

    Without softening it is close to Pacejka's curves. A brush tire bends from the very start.

    Slip is linear in the compliance at a given force, and the force is what the sensors see.
    With the stiffness in its place, a Kalman filter would learn from its own linearisation.
    """
    linear = slip_rad / compliance_rad
    # The small constant keeps the derivatives finite at zero slip.
    square = (linear * slipperiness) ** 2 + 1e-12
    kept = 1 / (1 + softening * square**0.5 / (1 + _SOFTENING_FADE * square))
    return kept * linear / (1 + (kept**2 * square) ** (0.5 / roundness)) ** roundness
