"""Notices that the pose has jumped, as when a localiser loses or regains its fix."""

import cmath

from fasnmpc_ros.model.signals import VX, VY, YAW, State, X, Y

_JUMP_WHEELBASES = 0.04
_SPEED_ERROR_SHARE = 0.1
_LONGEST_GAP_S = 0.5


class Jumps:
    def __init__(self) -> None:
        self._last: State | None = None

    def since_last(self, state: State, wheelbase_m: float) -> complex:
        """The move that the velocity does not explain, or 0 if that is only noise."""
        last, self._last = self._last, state
        if last is None or not 0 < state.stamp_s - last.stamp_s < _LONGEST_GAP_S:
            return 0j
        driven = (_velocity(state) + _velocity(last)) / 2 * (state.stamp_s - last.stamp_s)
        moved = complex(state.mean[X] - last.mean[X], state.mean[Y] - last.mean[Y])
        noise_m = _JUMP_WHEELBASES * wheelbase_m + _SPEED_ERROR_SHARE * abs(driven)
        return moved - driven if abs(moved - driven) > noise_m else 0j


def _velocity(state: State) -> complex:
    return complex(state.mean[VX], state.mean[VY]) * cmath.exp(1j * state.mean[YAW])
