"""What a faulty sensor must show to be taken back."""

from collections.abc import Set

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.channels import SENSOR_OF, Watch
from fasnmpc_ros.estimation.faults.comparison import Comparison
from fasnmpc_ros.estimation.faults.residuals import RESIDUALS
from fasnmpc_ros.estimation.faults.state_machine import FaultRecord
from fasnmpc_ros.model.faults import Sensor


def agrees(fault: FaultRecord, watch: Watch, window: Comparison, heard: Set[Sensor]) -> bool:
    """Whether it passes its tests, in a window that could have shown the fault."""
    row = fault.signature
    sensor = SENSOR_OF[row.channel]
    if sensor not in heard or watch.stuck.frozen:
        return False
    # A stuck signal agrees whenever the car happens to match it, so it must move first.
    if fault.stuck and watch.stuck.moved_s < fault.since_s:
        return False
    tested = fault.stuck
    for residual in RESIDUALS:
        own = residual is row.fails[0]
        # The test that it failed must pass even against a witness that has failed since.
        witnesses = heard if own and not fault.stuck else window.trusted
        if sensor in residual.sensors and set(residual.sensors) - {sensor} <= witnesses:
            reading = window[residual]
            if reading and own:
                reading = reading._replace(inhibit=None)
            if reading and abs(reading.ratio(strict=own and bool(row.symptoms))) > 1:
                return False
            tested |= reading is not None
    return tested and _could_tell(fault, watch, window)


def _could_tell(fault: FaultRecord, watch: Watch, window: Comparison) -> bool:
    """Near rest a signal agrees however wrong its scale is. There it must be seen to come back."""
    row, speed_mps = fault.signature, abs(window.window.now.estimated_mps)
    if speed_mps > min(fault.speed_mps / 2, tuning.SLOW_MPS) or row.fails[0].tells_at_rest:
        return True
    is_pose = SENSOR_OF[row.channel] is Sensor.POSE
    pose_is_back = is_pose and abs(window.window.end.own.pose_gap) < tuning.POSE_BACK_M
    return fault.stuck or watch.step.stepped_s > fault.since_s or pose_is_back
