"""Makes one sensor lie."""

import math

from benchmarks.trips.draw import Fault
from fasnmpc_ros import ImuSample, PoseSample, SteeringSample, WheelSample
from fasnmpc_ros.model.signals import Sample

_KINDS = {"pose": PoseSample, "gyro": ImuSample, "speed": WheelSample, "steering": SteeringSample}


class Saboteur:
    def __init__(self, fault: Fault, wheelbase_m: float) -> None:
        self._fault = fault
        self._jump_m = 0.3 * wheelbase_m
        self._last_good: Sample | None = None

    def __call__(self, samples: list[Sample]) -> list[Sample]:
        spoiled = (self._spoiled(sample) for sample in samples)
        return [sample for sample in spoiled if sample is not None]

    def _spoiled(self, sample: Sample) -> Sample | None:
        fault = self._fault
        if not isinstance(sample, _KINDS[fault.sensor]):
            return sample
        if not 0 <= sample.stamp_s - fault.from_s < fault.for_s or self._last_good is None:
            self._last_good = sample
            return sample
        if fault.failure == "silent":
            return None
        if fault.failure == "freezes":
            return _frozen(sample, self._last_good)
        return _zero(sample) if fault.failure == "zero" else _jumped(sample, self._jump_m)


def _frozen(sample: Sample, last: Sample) -> Sample:
    if isinstance(sample, ImuSample) and isinstance(last, ImuSample):
        return sample._replace(gyro=last.gyro)
    return last._replace(stamp_s=sample.stamp_s)


def _zero(sample: Sample) -> Sample:
    if isinstance(sample, ImuSample):
        return sample._replace(gyro=(0.0, 0.0, 0.0))
    if isinstance(sample, PoseSample):
        return sample._replace(x_m=0.0, y_m=0.0, yaw_rad=0.0)
    if isinstance(sample, WheelSample):
        return WheelSample(sample.stamp_s, 0.0, 0.0)
    return SteeringSample(sample.stamp_s, 0.0)


def _jumped(sample: Sample, jump_m: float) -> Sample:
    if isinstance(sample, ImuSample):
        return sample._replace(gyro=(0.0, 0.0, sample.gyro[2] + 0.2))
    if isinstance(sample, PoseSample):
        x_m = sample.x_m - jump_m * math.sin(1.0)
        return sample._replace(x_m=x_m, y_m=sample.y_m + jump_m * math.cos(1.0))
    if isinstance(sample, WheelSample):
        return WheelSample(sample.stamp_s, 1.5 * sample.front_radps, 1.5 * sample.rear_radps)
    assert isinstance(sample, SteeringSample)
    return sample._replace(angle=sample.angle + 0.1)
