"""Finds the stretches of a log that were driven on a more slippery road than the rest.

Drivers go slower there. One tire curve for the whole log would then see an effect of speed, which
is just what tells a sensor's error from the tires.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from fasnmpc_ros.calibration.fitting import ALIKE_ROWS, Values, span
from fasnmpc_ros.calibration.motion import car_scale
from fasnmpc_ros.calibration.series import Rows, row_step_s
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_STRETCH_S = 6.0
_NUDGE = 0.01
_SOFTER = 1.5  # snow is over twice as soft as asphalt
_FIRM_SHARE = 0.25
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.85
_LEAST_GAIN = 0.15  # the share of the residual's variance that the road must explain


def slippery_rows(
    residuals: Callable[[Values], Array],
    values: Values,
    instruments: Array,
    rows: Rows,
    settings: Settings,
) -> Rows:
    """`values` have been fitted to all `rows`. Empty if the road seems the same throughout."""
    size = round(_STRETCH_S * car_scale(settings) / row_step_s(rows))

    def local(signal: Array) -> Array:
        return np.maximum(ndimage.uniform_filter1d(signal, size), 1e-300)

    residual = residuals(values)
    slope = (residuals({**values, "compliance": values["compliance"] + _NUDGE}) - residual) / _NUDGE
    basis = span(instruments, np.ones(len(rows)))
    clean = basis @ (slope @ basis)
    leverage = np.maximum(local(clean * slope), 0.01 * np.mean(clean**2) + 1e-300)
    # The residuals are linear in the compliance, so one step gives each stretch's own.
    change = -ndimage.uniform_filter1d(clean * residual, size) / leverage
    left = residual + change * slope
    std = np.sqrt(ALIKE_ROWS * local(left**2) * local(clean**2) / size) / leverage
    order = np.argsort(change)
    trust = np.cumsum(1 / (std[order] ** 2 + 0.01))
    firm = 1 + change[order][np.searchsorted(trust, _FIRM_SHARE * trust[-1])]
    is_clear = np.mean(1 + change - 2 * std > _SOFTER * firm) > _LEAST_SHARE
    explains = np.mean(left**2) < (1 - _LEAST_GAIN) * np.mean(residual**2)
    soft = ndimage.maximum_filter1d(1 + change > _SOFTER * firm, size // 2)
    return rows[soft] if is_clear and explains and soft.mean() < _MOST_SHARE else rows[:0]
