"""What the simulated steering makes of its command, before its delays."""

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.settings.sim import SimSettings


class Servo:
    def __init__(self, sim: SimSettings) -> None:
        self._sim = sim
        self._behind_play_rad = 0.0

    def target_rad(self, command_rad: float) -> float:
        sim = self._sim
        angle_rad = sim.servo_gain * command_rad + sim.servo_offset_rad
        angle_rad += clip(self._behind_play_rad - angle_rad, sim.steering_play_rad / 2)
        self._behind_play_rad = angle_rad
        if sim.servo_step_rad:
            return sim.servo_step_rad * round(angle_rad / sim.servo_step_rad)
        return angle_rad
