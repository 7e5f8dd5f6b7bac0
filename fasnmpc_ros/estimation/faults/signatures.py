"""The table of signatures: which pattern of residuals and symptoms isolates which sensor."""

import enum
from typing import NamedTuple

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.channels import Channel
from fasnmpc_ros.estimation.faults.comparison import Reading, Residual
from fasnmpc_ros.estimation.faults.detectors import Sign
from fasnmpc_ros.estimation.faults.residuals import (
    ACCEL_BEYOND_GYRO,
    ACCEL_REPEATS,
    ACCEL_VS_COURSE,
    ACCEL_VS_GYRO,
    ACCEL_VS_STEERING,
    COURSE_VS_HEADING,
    GRAVITY,
    GYRO_REPEATS,
    GYRO_VS_COURSE,
    GYRO_VS_POSE,
    POSE_JUMPS,
    POSE_VS_ACCEL,
    POSE_VS_ESTIMATE,
    POSE_VS_TIRES,
    SPEED_VS_ACCEL,
    SPEED_VS_ESTIMATE,
    SPEED_VS_POSE,
    STEERING_VS_GYRO,
    STEERING_VS_POSE,
)
from fasnmpc_ros.model.faults import FaultKind, Sensor

POSE, SPEED, GYRO, FORWARD, LATERAL, STEERING = Channel
ABRUPT = Sign.FROZEN, Sign.STEP
FLAT = (Sign.FLAT,)


class Verdict(enum.IntEnum):
    PRESUMED = enum.auto()  # the likelier of two: it is done without, but may yet be proved right
    UNDECIDED = enum.auto()  # the two are too far apart to drive on a presumption
    ISOLATED = enum.auto()


class Signature(NamedTuple):
    """The first of `fails` must fail twice in a row, and each of `holds` must pass.

    The last of `fails` must also stand clear of its noise, and be over twice as large as those of
    `holds` that have its unit: the witnesses agree with each other, and not with this channel.
    """

    channel: Channel
    fails: tuple[Residual, ...]
    holds: tuple[Residual, ...] = ()
    symptoms: tuple[Sign, ...] = ()  # it must show one of these, and the residual must be new
    share: float = 1.0  # of the tolerance
    noise_share: float = 1.0  # two witnesses that agree are seldom both noise
    floor: float = 0.0  # added to the tolerance
    strict: bool = False  # as for an abrupt symptom; see `Reading.ratio`
    least_blocks: int = 1
    without: Sensor | None = None  # the row stands in for one that needs this sensor
    unproven: bool = False  # only for a sensor that has never yet agreed
    verdict: Verdict = Verdict.ISOLATED
    kind: FaultKind | None = None  # else it follows from the symptom

    def ratio(self, reading: Reading, share: float, strict: bool) -> float:
        """The test ratio of the first residual, at a further share of its tolerance."""
        tolerance = share * self.share * reading.tolerance + self.floor
        scaled = reading._replace(noise=self.noise_share * reading.noise, tolerance=tolerance)
        return scaled.ratio(strict)


# The first row that matches wins, so the surest evidence comes first.
SIGNATURES = (
    # A sensor that contradicts physics needs no witness.
    Signature(FORWARD, (GRAVITY,), kind=FaultKind.ZERO),
    Signature(POSE, (POSE_JUMPS,), kind=FaultKind.RESTLESS),
    Signature(POSE, (POSE_VS_ESTIMATE,), symptoms=ABRUPT),
    Signature(POSE, (POSE_VS_TIRES,), symptoms=FLAT),
    Signature(GYRO, (GYRO_REPEATS,)),
    Signature(FORWARD, (ACCEL_REPEATS,)),
    # A signal that has stepped or lost its noise needs one.
    Signature(SPEED, (SPEED_VS_POSE,), symptoms=ABRUPT),
    Signature(SPEED, (SPEED_VS_ESTIMATE,), symptoms=ABRUPT, without=Sensor.POSE),
    Signature(GYRO, (STEERING_VS_GYRO,), symptoms=ABRUPT),
    Signature(STEERING, (STEERING_VS_GYRO,), symptoms=ABRUPT),
    Signature(STEERING, (STEERING_VS_POSE,), symptoms=ABRUPT, without=Sensor.GYRO),
    Signature(FORWARD, (SPEED_VS_ACCEL,), symptoms=ABRUPT),
    Signature(LATERAL, (ACCEL_VS_GYRO, ACCEL_VS_COURSE), (GYRO_VS_COURSE,), ABRUPT, share=0.5),
    Signature(LATERAL, (ACCEL_BEYOND_GYRO,), (STEERING_VS_GYRO,), ABRUPT, without=Sensor.POSE),
    # Any other needs two that agree. Along the road:
    Signature(SPEED, (SPEED_VS_POSE, SPEED_VS_ACCEL), (POSE_VS_ACCEL,)),
    Signature(POSE, (SPEED_VS_POSE,), symptoms=FLAT),
    Signature(POSE, (POSE_VS_ACCEL,), symptoms=FLAT),
    Signature(POSE, (SPEED_VS_POSE, POSE_VS_ACCEL), (SPEED_VS_ACCEL,)),
    Signature(FORWARD, (POSE_VS_ACCEL,), (SPEED_VS_POSE,), FLAT, share=3.0, strict=True),
    Signature(FORWARD, (POSE_VS_ACCEL,), (SPEED_VS_POSE,), least_blocks=10),
    # In the turn:
    Signature(
        GYRO,
        (GYRO_VS_POSE, STEERING_VS_GYRO),
        (STEERING_VS_POSE,),
        FLAT,
        share=0.5,
        noise_share=0.4,
    ),
    Signature(GYRO, (ACCEL_VS_GYRO,), (ACCEL_VS_STEERING,), FLAT, strict=True, without=Sensor.POSE),
    Signature(POSE, (GYRO_VS_POSE, STEERING_VS_POSE), (STEERING_VS_GYRO, GYRO_VS_COURSE)),
    Signature(
        POSE,
        (GYRO_VS_COURSE, ACCEL_VS_COURSE),
        (ACCEL_VS_GYRO, GYRO_VS_POSE),
        share=0.5,
        noise_share=0.6,
    ),
    Signature(POSE, (COURSE_VS_HEADING,)),
    Signature(
        LATERAL,
        (ACCEL_VS_GYRO, ACCEL_VS_COURSE),
        (GYRO_VS_COURSE,),
        FLAT,
        share=1.5,
        noise_share=0.5,
        strict=True,
    ),
    Signature(
        LATERAL, (ACCEL_VS_COURSE,), symptoms=FLAT, share=1.5, strict=True, without=Sensor.GYRO
    ),
    Signature(LATERAL, (ACCEL_VS_COURSE,), (GYRO_VS_COURSE,), least_blocks=10),
    Signature(STEERING, (STEERING_VS_GYRO,), (GYRO_VS_POSE,), FLAT),
    Signature(STEERING, (STEERING_VS_GYRO,), (ACCEL_VS_GYRO,), FLAT, without=Sensor.POSE),
    Signature(STEERING, (STEERING_VS_POSE,), symptoms=FLAT, without=Sensor.GYRO),
    Signature(STEERING, (STEERING_VS_GYRO,), (GYRO_VS_POSE,), share=3.0),
    Signature(STEERING, (STEERING_VS_GYRO,), (GYRO_VS_POSE,), share=2.0, least_blocks=10),
    # With no witness left, the pose is preferred, because the car cannot be steered without it.
    Signature(SPEED, (SPEED_VS_POSE,), unproven=True, kind=FaultKind.DISAGREES),
    # An accelerometer would have shown a sudden fault, and a slow one is mostly the wheels'.
    Signature(
        SPEED, (SPEED_VS_POSE,), share=3.0, floor=tuning.ROUGH_SPEED_MPS, verdict=Verdict.UNDECIDED
    ),
    Signature(
        SPEED,
        (SPEED_VS_POSE,),
        floor=tuning.ROUGH_SPEED_MPS,
        without=Sensor.ACCELEROMETER,
        verdict=Verdict.UNDECIDED,
    ),
    Signature(SPEED, (SPEED_VS_POSE,), verdict=Verdict.PRESUMED),
    Signature(GYRO, (GYRO_VS_POSE,), (POSE_VS_TIRES,), verdict=Verdict.PRESUMED),
)
