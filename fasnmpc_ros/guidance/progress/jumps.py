"""Notices that the pose has jumped, as when a localiser loses or regains its fix."""

import cmath
import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import VX, VY, YAW, YAW_RATE, State, X, Y

_JUMP_WHEELBASES = 0.04
_SPEED_ERROR_SHARE = 0.1
_JUMP_RAD, _TURN_ERROR_SHARE = 0.012, 0.3
_LONGEST_GAP_S = 0.5


class Jump(NamedTuple):
    """What speed and yaw rate do not explain. Each is 0 if it is only noise."""

    shift: complex = 0j
    turn_rad: float = 0.0


class Jumps:
    def __init__(self) -> None:
        self._last: State | None = None

    def since_last(self, state: State, wheelbase_m: float) -> Jump:
        last, self._last = self._last, state
        if last is None or not 0 < state.stamp_s - last.stamp_s < _LONGEST_GAP_S:
            return Jump()
        span_s = state.stamp_s - last.stamp_s
        driven = (_velocity(state) + _velocity(last)) / 2 * span_s
        moved = complex(state.mean[X] - last.mean[X], state.mean[Y] - last.mean[Y])
        # A wrong speed moves the car along its way, and not across it.
        along_m = ((moved - driven) / driven).real * abs(driven) if driven else 0.0
        excused = clip(along_m, _SPEED_ERROR_SHARE * abs(driven)) * cmath.rect(
            1.0, cmath.phase(driven)
        )
        turned_rad = (state.mean.item(YAW_RATE) + last.mean.item(YAW_RATE)) / 2 * span_s
        turn_rad = math.remainder(state.mean[YAW] - last.mean[YAW] - turned_rad, math.tau)
        noise_rad = _JUMP_RAD + _TURN_ERROR_SHARE * abs(turned_rad)
        return Jump(
            moved - driven
            if abs(moved - driven - excused) > _JUMP_WHEELBASES * wheelbase_m
            else 0j,
            turn_rad if abs(turn_rad) > noise_rad else 0.0,
        )


def _velocity(state: State) -> complex:
    return complex(state.mean[VX], state.mean[VY]) * cmath.exp(1j * state.mean[YAW])
