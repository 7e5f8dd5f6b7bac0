"""From contradictions between sensors to the sensor that is wrong.

A contradiction counts only if it holds in two spans in a row. One jump of the pose, or one jolt,
lies in a single span and so blames nobody.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fasnmpc_ros.estimation.faults.faults import (
    ACCELEROMETER,
    FORWARD,
    GYRO,
    POSE,
    SIDEWAYS,
    SPEED,
    STEERING,
)
from fasnmpc_ros.estimation.faults.misfits import Misfits
from fasnmpc_ros.estimation.faults.spans import Span, Stillness
from fasnmpc_ros.estimation.steering.yaw_model import YawModel

_LONG_S, _MEDIUM_S = 0.9, 0.25
_SETTLING_S = 0.2
# What an accelerometer reads on the steepest road, on a banked road, and on a banked oval.
STEEPEST_MPS2, BANKED_MPS2, _OVAL_MPS2 = 3.5, 1.2, 3.0
_GROSS_STEERING_ERROR, _SLIGHT_STEERING_ERROR = 2.0, 0.6
_FAST_MPS = 10.0  # from here on, even a bend takes very little steering
_LOCK_SHARE, _FADED_SHARE = 0.8, 0.85
_NEW_SLOPE_MPS2 = 0.8
STUCK_GYRO_RADPS = 0.012
_UNFELT_SLIDE_MPS, _FELT_MPS = 0.4, 0.2


def twice(older: float, newer: float, limit: float = 1.0) -> bool:
    return (older > limit and newer > limit) or (older < -limit and newer < -limit)


@dataclass
class Window:
    """Three spans in a row. `earlier` shows how things were before."""

    earlier: Span
    older: Misfits
    newer: Misfits
    still: Mapping[str, Stillness]
    yaw_model: YawModel
    without: frozenset[str]

    def culprits(self) -> Iterator[str]:
        """The pose's contradictions go first, because the other checks rest on speed and gyro."""
        older, newer = self.older, self.newer
        if twice(older.travel, newer.travel):
            if self._pose_misjudges_travel():
                yield POSE
            elif SPEED in self.without or not (older.wheels_slip or newer.wheels_slip):
                yield SPEED
        elif self._speed_is_stuck():
            yield SPEED
        elif twice(older.turn, newer.turn):
            yield POSE if self._pose_misjudges_turn() else GYRO
        elif self._gyro_is_stuck():
            yield GYRO
        elif (self._long and twice(older.slide, newer.slide)) or self._pose_slides_unfelt():
            yield POSE
        elif older.span.length_s > _MEDIUM_S and self._speed_and_gyro_hold():
            if self._gyro_is_outvoted():
                yield GYRO
            elif self._steering_is_wrong():
                yield STEERING
            if self._sideways_is_wrong():
                yield SIDEWAYS
            if self._forward_is_wrong():
                yield FORWARD

    @property
    def _long(self) -> bool:
        return self.older.span.length_s > _LONG_S

    def _is_still(self, signal: str, before_s: float = 0.0) -> bool:
        return self.still[signal].since_s <= self.older.span.start_s - before_s

    def _speed_and_gyro_hold(self) -> bool:
        newer, without = self.newer, self.without
        return POSE in without or (
            (SPEED in without or abs(newer.travel) < 1) and (GYRO in without or abs(newer.turn) < 1)
        )

    def _unfelt_speed_change_mps(self) -> float:
        """How much the measured speed has changed beyond what the accelerometer felt."""
        spans = self.earlier, self.older.span, self.newer.span
        slope = self.newer.span.calibration.slope_mps2
        return sum((span.speed_change - span.accel_x + slope) * span.length_s for span in spans)

    def _pose_misjudges_travel(self) -> bool:
        newer = self.newer
        if POSE in self.without or SPEED in self.without:
            return POSE in self.without
        excess_mps = newer.span.speed_excess
        speed_share = self._unfelt_speed_change_mps() / excess_mps
        if newer.wheels_slip and self.earlier.speed_excess / excess_mps > 0.5:
            return False  # the gap is older than the window, and an earlier one has judged it
        if abs(newer.span.pose_speed) < min(newer.pose_noise_mps, abs(excess_mps) / 2):
            return speed_share < 0.5 or ACCELEROMETER in self.without
        # A gap that opens slowly is taken for the wheels', as the accelerometer cannot tell.
        sudden = self.earlier.posed and abs(self.earlier.speed_excess) < abs(excess_mps) / 3
        return sudden and abs(speed_share) < 0.2 and not self._long

    def _speed_is_stuck(self) -> bool:
        """The accelerometer proves it sooner than the pose alone, and also without a pose."""
        if not self._is_still(SPEED) or ACCELEROMETER in self.without:
            return False
        older, newer = self.older, self.newer
        if SPEED not in self.without and newer.wheels_slip:
            return False
        unfelt_mps = self._unfelt_speed_change_mps()
        if newer.witnessed:
            # Over both spans together, the pose's noise counts half.
            excess_mps = (older.span.speed_excess + newer.span.speed_excess) / 2
            allowed_mps = newer.pose_noise_mps / 2 + 0.01 * abs(newer.speed_mps)
            slope_doubt_mps2 = 2 * newer.span.calibration.slope_std_mps2
            felt_mps = _FELT_MPS + slope_doubt_mps2 * 3 * newer.span.length_s
            proven = abs(excess_mps) > allowed_mps and abs(unfelt_mps) > felt_mps
            return proven and 0.5 < unfelt_mps / excess_mps < 4
        slope = newer.span.calibration.slope_mps2
        felt = older.span.accel_x - slope, newer.span.accel_x - slope
        return self._long and twice(*felt, 1.5) and not self._is_still(FORWARD, _LONG_S * 3)

    def _pose_misjudges_turn(self) -> bool:
        """Only if steering and accelerometer both take the gyro's side."""
        if POSE in self.without or GYRO in self.without:
            return POSE in self.without
        span, speed_mps = self.newer.span, self.newer.speed_mps
        votes = []
        if STEERING not in self.without:
            votes.append(self.yaw_model.steady_yaw_rate(speed_mps, span.steering))
        if ACCELEROMETER not in self.without and abs(span.gyro_excess * speed_mps) > 0.5:
            votes.append(span.accel_y / speed_mps)
        margin = abs(span.gyro_excess) / 3
        sides = [abs(vote - span.gyro) < abs(vote - span.pose_turn) - margin for vote in votes]
        return bool(sides) and all(sides)

    def _pose_slides_unfelt(self) -> bool:
        """The pose has begun to move sideways, which a car cannot do without being pushed."""
        earlier, older, newer = self.earlier, self.older, self.newer
        allowed_mps = _UNFELT_SLIDE_MPS + newer.pose_noise_mps
        if not twice(older.span.pose_slide, newer.span.pose_slide, allowed_mps):
            return False
        if self.without or not earlier.posed or max(abs(older.steer), abs(newer.steer)) > 1:
            return False
        before_mps2 = earlier.accel_y - earlier.speed * earlier.gyro
        errors = before_mps2, older.sideways_error_mps2, newer.sideways_error_mps2
        # In a bend, a slide can grow so slowly that the accelerometer's own error hides it.
        push_mps2 = max(abs(newer.span.accel_y), abs(newer.span.accel_y - earlier.accel_y))
        felt_mps2 = max(map(abs, errors)) + 0.1 * push_mps2
        gained_mps = abs(newer.span.pose_slide) - abs(earlier.pose_slide)
        return gained_mps > allowed_mps + 2 * earlier.length_s * felt_mps2

    def _gyro_is_stuck(self) -> bool:
        """The steering proves it sooner than the pose alone."""
        if not self._is_still(GYRO) or self.without & {GYRO, STEERING}:
            return False
        older, newer = self.older, self.newer
        # A car that slides keeps its yaw rate whatever the steering does, so only the pose counts.
        slides = any(misfits.skids or misfits.understeers for misfits in (older, newer))
        allowed_radps = STUCK_GYRO_RADPS + newer.pose_noise_radps / (2 if slides else 4)
        allowed_radps += 2 * newer.span.calibration.gyro_bias_std_radps
        return twice(older.gyro_outvoted_radps, newer.gyro_outvoted_radps, allowed_radps)

    def _gyro_is_outvoted(self) -> bool:
        """Without a pose. A spinning car looks the same, but its yaw rate is never steady."""
        if self.newer.witnessed or not self._is_still(GYRO):
            return False
        for misfits in self.older, self.newer:
            span, speed_mps = misfits.span, misfits.speed_mps
            steered = speed_mps * self.yaw_model.steady_yaw_rate(speed_mps, span.steering)
            gap = min(abs(other - speed_mps * span.gyro) for other in (steered, span.accel_y))
            if gap < 0.8 or abs(steered - span.accel_y) > gap / 2:
                return False
        return not self.without & {STEERING, ACCELEROMETER}

    def _steering_is_wrong(self) -> bool:
        older, newer = self.older, self.newer
        if not twice(older.steer, newer.steer, _SLIGHT_STEERING_ERROR):
            return False
        gyro_doubt_radps = abs(older.gyro_outvoted_radps + newer.gyro_outvoted_radps) / 2
        if GYRO not in self.without and gyro_doubt_radps > abs(newer.steering_error_radps) / 2:
            return False
        if older.skids or newer.skids:
            return False
        if older.understeers or newer.understeers:
            return self._turn_fades_unanswered()
        if not self._is_still(STEERING, _SETTLING_S):
            return self._long and twice(older.steer, newer.steer, _GROSS_STEERING_ERROR)
        new_rad = self.still[STEERING].new_error(newer.steering_error_rad, older.span.start_s)
        slight = new_rad > _SLIGHT_STEERING_ERROR * newer.steering_allowed_rad
        slight = slight and self._long and newer.speed_mps > _FAST_MPS
        return slight or twice(older.steer, newer.steer)

    def _turn_fades_unanswered(self) -> bool:
        """Ice would also widen the turn, but no driver holds the wheel still for seconds then."""
        earlier, spans = self.earlier, (self.older, self.newer)
        if not (self._long and self._is_still(STEERING, _SETTLING_S)):
            return False
        if abs(self.newer.span.steering) > _LOCK_SHARE * self.yaw_model.most_steering_rad:
            return False
        since_s = self.older.span.start_s
        before_mps2 = abs(earlier.speed * earlier.gyro)
        return all(
            abs(m.turning_mps2) < _FADED_SHARE * before_mps2
            and self.still[STEERING].new_error(m.steering_error_rad, since_s)
            > _SLIGHT_STEERING_ERROR * m.steering_allowed_rad
            for m in spans
        )

    def _sideways_is_wrong(self) -> bool:
        older, newer = self.older, self.newer
        errors = older.sideways_error_mps2, newer.sideways_error_mps2
        if not (twice(*errors, BANKED_MPS2) and older.yaw_known and newer.yaw_known):
            return False
        moved_mps2 = errors[1] - self.still[SIDEWAYS].error_before
        stuck = self._is_still(SIDEWAYS) and abs(moved_mps2) > BANKED_MPS2 * 0.75
        limit = BANKED_MPS2 if stuck else _OVAL_MPS2
        limit += 0.2 * abs(newer.span.accel_y)
        if older.witnessed and newer.witnessed:
            if stuck and self._pose_contradicts_sideways():
                return True
            if older.skids or newer.skids:
                return False
            sliding = (newer.span.pose_slide - older.span.pose_slide) / newer.span.length_s
            limit += 1.5 * abs(sliding) + abs(newer.span.gyro_change)
            limit += newer.pose_noise_mps / newer.span.length_s / 2
        elif not self._long or max(abs(older.steer), abs(newer.steer)) > 1:
            return False
        return twice(*errors, limit) and (self._long or stuck)

    def _pose_contradicts_sideways(self) -> bool:
        """Even in a slide, the acceleration is the turn's plus the change of the lateral speed."""
        older, newer = self.older, self.newer
        length_s = newer.span.length_s
        by_pose_mps2 = newer.speed_mps * (older.span.pose_turn + newer.span.pose_turn) / 2
        by_pose_mps2 += (newer.pose_lateral_mps - older.pose_lateral_mps) / length_s
        limit = BANKED_MPS2 + 0.1 * abs(by_pose_mps2) + newer.pose_noise_mps / length_s / 2
        return twice(newer.span.accel_y - by_pose_mps2, newer.sideways_error_mps2, limit)

    def _forward_is_wrong(self) -> bool:
        older, newer = self.older.span, self.newer.span
        if SPEED in self.without or self.newer.skids:
            return False
        slopes = older.accel_x - older.speed_change, newer.accel_x - newer.speed_change
        if self._wheels_explain(sum(slopes) / 2):
            return False
        if not self._is_still(FORWARD):
            return self._long and twice(*slopes, STEEPEST_MPS2)
        # Brakes or motor would have shown. A change of slope alone is corrected before long.
        proven = self._long and self.newer.witnessed and self.older.witnessed
        changes = [slope - self.still[FORWARD].error_before for slope in slopes]
        return twice(*slopes, STEEPEST_MPS2) or (
            proven and twice(changes[0], changes[1], _NEW_SLOPE_MPS2)
        )

    def _wheels_explain(self, slope_mps2: float) -> bool:
        """Whether the measured speed, and not the accelerometer, makes this slope seem new."""
        older, newer = self.older.span, self.newer.span
        if not (self.older.witnessed and self.newer.witnessed):
            return self.older.wheels_slip or self.newer.wheels_slip
        by_pose_mps2 = (older.accel_x + newer.accel_x) / 2
        by_pose_mps2 -= (newer.pose_speed - older.pose_speed) / newer.length_s
        new_mps2 = abs(by_pose_mps2 - newer.calibration.slope_mps2)
        return new_mps2 < max(abs(by_pose_mps2 - slope_mps2), _NEW_SLOPE_MPS2 / 2)
