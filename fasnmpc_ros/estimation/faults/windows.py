"""What each sensor said over the last moments, as means over windows of any length."""

import cmath
import math
from collections import deque
from typing import NamedTuple

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.navigation.signals import Calibration
from fasnmpc_ros.estimation.sensors.noise import Deviations
from fasnmpc_ros.model.signals import MAX_POSE_AGE_S, PoseSample
from fasnmpc_ros.settings.car import VehicleSettings

# A vote looks back over four of the longest windows.
_BLOCKS_KEPT = 4 * tuning.WINDOWS[-1][0] + 1
_STEPS_KEPT = round(2 * MAX_POSE_AGE_S / 0.0075)


class Sums(NamedTuple):
    """Integrals since the start, so that the mean over any window is a difference."""

    stamp_s: float = 0.0
    speed_m: float = 0.0
    estimated_m: float = 0.0  # of the estimated speed
    gyro_rad: float = 0.0
    steered_rad: float = 0.0  # of the yaw rate that the steering implies
    steering_rad_s: float = 0.0
    forward_mps: float = 0.0  # of the accelerometer
    lateral_mps: float = 0.0
    turning_mps: float = 0.0  # of the estimated speed times the gyro
    # The integrals of the last three, which compare with positions.
    forward_m: float = 0.0
    lateral_m: float = 0.0
    turning_m: float = 0.0


class Travel(NamedTuple):
    """The poses so far, summed in the car's frame."""

    run: int = 0  # counts the gaps
    forward_m: float = 0.0
    sideways_m: float = 0.0  # of the centre of gravity
    turn_rad: float = 0.0
    turning_mps: float = 0.0  # the integral of the speed times the turn
    turning_m: float = 0.0  # and the integral of that


class SelfChecks(NamedTuple):
    """What needs no second sensor to be tested."""

    pose_gap: complex  # the pose less the estimate
    jumps: int  # of the pose, lately
    weight_mps2: float  # the size of the accelerometer's reading; NaN if it leaves gravity out
    gyro_frozen_s: float
    accel_frozen_s: float


class Block(NamedTuple):
    """The sums at the end of a block, and what else was known then."""

    sums: Sums
    at_pose: Sums | None  # at the stamp of the newest pose, which may be late
    travel: Travel
    deviations: Deviations
    calibration: Calibration
    own: SelfChecks


class Means:
    """Between two sums, corrected by a calibration."""

    def __init__(self, start: Sums, end: Sums, calibration: Calibration) -> None:
        self.length_s = end.stamp_s - start.stamp_s
        rate = 1 / self.length_s
        self.speed_mps = rate * (end.speed_m - start.speed_m) / calibration.speed_scale
        self.estimated_mps = rate * (end.estimated_m - start.estimated_m)
        self.gyro_radps = rate * (end.gyro_rad - start.gyro_rad) - calibration.gyro_bias_radps
        self.steered_radps = rate * (end.steered_rad - start.steered_rad)
        self.steering_rad = rate * (end.steering_rad_s - start.steering_rad_s)
        self.forward_mps2 = rate * (end.forward_mps - start.forward_mps)
        self.lateral_mps2 = rate * (end.lateral_mps - start.lateral_mps)
        # Speeds by integration. Only their changes mean anything.
        self.forward_mps = rate * (end.forward_m - start.forward_m)
        self.lateral_mps = rate * (end.lateral_m - start.lateral_m)
        self.turning_mps = rate * (end.turning_m - start.turning_m)


class PoseMeans(Means):
    """Between two poses: their own means, and the other sensors' over the same time."""

    def __init__(self, start: Block, end: Block, calibration: Calibration) -> None:
        assert start.at_pose is not None and end.at_pose is not None
        super().__init__(start.at_pose, end.at_pose, calibration)
        first, last, rate = start.travel, end.travel, 1 / self.length_s
        self.pose_speed_mps = rate * (last.forward_m - first.forward_m)
        self.pose_sideways_mps = rate * (last.sideways_m - first.sideways_m)
        self.pose_turn_radps = rate * (last.turn_rad - first.turn_rad)
        self.pose_turning_mps = rate * (last.turning_m - first.turning_m)
        before, after = start.deviations, end.deviations
        root_s = math.sqrt(self.length_s)
        position_m = tuning.SIGMAS * math.hypot(
            before.position_m, after.position_m, after.position_wander_m * root_s
        )
        heading_rad = tuning.SIGMAS * math.hypot(
            before.heading_rad, after.heading_rad, after.heading_wander_rad * root_s
        )
        self.noise_mps = rate * (position_m + tuning.POSITION_FLOOR_M)
        self.noise_radps = rate * (heading_rad + tuning.HEADING_FLOOR_RAD)


class Window:
    """`now` has the means over the window, and `before` those over the one before it.

    An acceleration is the difference between the two. `pose` and `pose_before` are the same for
    the poses, and None where those have a gap.
    """

    def __init__(self, blocks: tuple[Block, Block, Block], calibration: Calibration) -> None:
        first, self.start, self.end = blocks
        self.calibration = calibration
        self.deviations = self.end.deviations
        self.reach_s = first.sums.stamp_s  # nothing earlier counts
        self.start_s = self.start.sums.stamp_s
        self.now = Means(self.start.sums, self.end.sums, calibration)
        self.before = Means(first.sums, self.start.sums, calibration)
        self.pose = self._posed(self.start, self.end)
        self.pose_before = self._posed(first, self.start) if self.pose else None

    def _posed(self, start: Block, end: Block) -> PoseMeans | None:
        if start.at_pose is None or end.at_pose is None or start.travel.run != end.travel.run:
            return None
        if end.at_pose.stamp_s - start.at_pose.stamp_s < 0.4 * self.now.length_s:
            return None
        return PoseMeans(start, end, self.calibration)


class History:
    def __init__(self, vehicle: VehicleSettings) -> None:
        self._base_link_to_cog_m = vehicle.base_link_to_cog_m
        self.blocks: deque[Block] = deque(maxlen=_BLOCKS_KEPT)
        self.count = 0  # of all blocks so far
        self.pose: PoseSample | None = None
        self._steps: deque[Sums] = deque(maxlen=_STEPS_KEPT)
        self._travel = Travel()
        self._at_pose: Sums | None = None
        self._pose_is_new = self._broken = False

    def add(
        self,
        stamp_s: float,
        speeds_mps: tuple[float, float],
        yaw_rates_radps: tuple[float, float],
        steering_rad: float,
        accel_mps2: tuple[float, float],
    ) -> None:
        """The speed, measured and estimated, and the yaw rate, measured and steered."""
        if not self._steps:
            self._steps.append(Sums(stamp_s))
            return
        last = self._steps[-1]
        step_s = stamp_s - last.stamp_s
        forward_mps = last.forward_mps + step_s * accel_mps2[0]
        lateral_mps = last.lateral_mps + step_s * accel_mps2[1]
        turning_mps = last.turning_mps + step_s * speeds_mps[1] * yaw_rates_radps[0]
        self._steps.append(Sums(
            stamp_s,
            last.speed_m + step_s * speeds_mps[0],
            last.estimated_m + step_s * speeds_mps[1],
            last.gyro_rad + step_s * yaw_rates_radps[0],
            last.steered_rad + step_s * yaw_rates_radps[1],
            last.steering_rad_s + step_s * steering_rad,
            forward_mps,
            lateral_mps,
            turning_mps,
            last.forward_m + step_s * (last.forward_mps + forward_mps) / 2,
            last.lateral_m + step_s * (last.lateral_mps + lateral_mps) / 2,
            last.turning_m + step_s * (last.turning_mps + turning_mps) / 2,
        ))  # fmt: skip

    def add_pose(self, pose: PoseSample, speed_mps: float) -> None:
        """`pose` has the deviations that it is weighed by, and `speed_mps` is the estimate."""
        before, travel = self.pose, self._travel
        span_s = pose.stamp_s - before.stamp_s if before else math.inf
        if before is None or self._broken or not 0 < span_s < tuning.POSE_GAP_S:
            self._travel = travel._replace(run=travel.run + 1)
        elif (
            pose.position_std_m > tuning.POORER_POSE * before.position_std_m
            and span_s < tuning.POSE_GAP_S / 2
        ):
            return
        else:
            turn_rad = math.remainder(pose.yaw_rad - before.yaw_rad, math.tau)
            moved = complex(pose.x_m - before.x_m, pose.y_m - before.y_m)
            moved *= cmath.rect(1.0, -before.yaw_rad - turn_rad / 2)
            turning_mps = travel.turning_mps + speed_mps * turn_rad
            self._travel = Travel(
                travel.run,
                travel.forward_m + moved.real,
                travel.sideways_m + moved.imag + self._base_link_to_cog_m * turn_rad,
                travel.turn_rad + turn_rad,
                turning_mps,
                travel.turning_m + span_s * (travel.turning_mps + turning_mps) / 2,
            )
        self.pose = pose
        self._broken = False
        self._pose_is_new = True

    def break_off(self) -> None:
        """The next pose is not to be compared with those so far."""
        self._broken = True

    def close_block(
        self,
        deviations: Deviations,
        calibration: Calibration,
        own: SelfChecks,
    ) -> None:
        if self.pose:
            if self._pose_is_new:
                self._at_pose = self._sums_at(self.pose.stamp_s)
                self._pose_is_new = False
            deviations = deviations._replace(
                position_m=self.pose.position_std_m, heading_rad=self.pose.yaw_std_rad
            )
        self.count += 1
        self.blocks.append(
            Block(self._steps[-1], self._at_pose, self._travel, deviations, calibration, own)
        )

    def recalibrate(self, since_s: float, calibration: Calibration) -> None:
        """Replace what was learned from a sensor that has turned out to be faulty."""
        for index, block in enumerate(self.blocks):
            if block.sums.stamp_s >= since_s:
                self.blocks[index] = block._replace(calibration=calibration)

    def window(self, length: int) -> Window | None:
        """The last `length` blocks, with a calibration from before anything in question."""
        blocks = self.blocks
        if len(blocks) <= 2 * length:
            return None
        calibration = blocks[-1 - min(3 * length, len(blocks) - 1)].calibration
        return Window((blocks[-1 - 2 * length], blocks[-1 - length], blocks[-1]), calibration)

    def _sums_at(self, stamp_s: float) -> Sums | None:
        later = self._steps[-1]
        for earlier in reversed(self._steps):
            if earlier is not later and earlier.stamp_s <= stamp_s:
                share = (stamp_s - earlier.stamp_s) / (later.stamp_s - earlier.stamp_s)
                return Sums(*(a + share * (b - a) for a, b in zip(earlier, later, strict=True)))
            later = earlier
        return None  # a pose from before the start has nothing to be compared with
