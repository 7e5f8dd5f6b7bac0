"""The tire filter's curve, for numbers and symbols alike."""

from typing import Any


def tire_curve(slip_rad: Any, compliance_rad: Any, slipperiness: Any, roundness: Any) -> Any:
    """Friction that rises as slip / compliance, and levels off at 1 / slipperiness.

    Slip is linear in the compliance at a given force, and the force is what the sensors see.
    With the stiffness in its place, a Kalman filter would learn from its own linearisation.
    """
    linear = slip_rad / compliance_rad
    # The small constant keeps the derivatives finite at zero slip.
    square = (linear * slipperiness) ** 2 + 1e-12
    return linear / (1 + square ** (0.5 / roundness)) ** roundness
