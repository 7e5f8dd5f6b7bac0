"""What the sensors measure, and how well."""

from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter


@dataclass(frozen=True)
class SensorsSettings(Group):
    accel_std_mps2: float = parameter(0.1, "Accelerometer noise and vibration", 1e-3, 10.0)
    gyro_std_radps: float = parameter(0.005, "Yaw-rate noise", 1e-5, 1.0)
    speed_std_mps: float = parameter(0.05, "Noise of the measured speed", 1e-3, 5.0)
    position_std_m: float = parameter(0.05, "Noise of a pose that has no covariance", 1e-4, 10.0)
    heading_std_rad: float = parameter(0.005, "Likewise for its heading", 1e-5, 1.0)
    accel_unit: str = parameter("m/s2", "Unit of the IMU's acceleration", choices=("m/s2", "g"))
    gyro_unit: str = parameter("rad/s", "Unit of the IMU's rates", choices=("rad/s", "deg/s"))
    imu_rpy_deg: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "IMU mounting as roll, pitch, yaw in the car's frame; upside down is [180, 0, 0]",
        -360.0,
        360.0,
    )
    imu_signs: tuple[float, ...] = parameter(
        (1.0, 1.0, 1.0),
        "-1 reverses the forward acceleration, the lateral one or the yaw rate, after the mounting",
        -1.0,
        1.0,
    )
    imu_position_m: tuple[float, ...] = parameter(
        (0.0, 0.0), "IMU ahead of, and left of, the centre of gravity", -10.0, 10.0
    )
    steering_unit: str = parameter("rad", "Unit of the steering angle", choices=("rad", "deg"))
    steering_ratio: float = parameter(
        1.0, "Measured angle per road-wheel angle; negative if right is positive", -100.0, 100.0
    )
    steering_offset_rad: float = parameter(
        0.0, "Road-wheel angle that the sensor shows when driving straight", -0.5, 0.5
    )
    speed_unit: str = parameter("m/s", "Unit of `velocity`", choices=("m/s", "km/h", "mph"))
    steering_delay_s: float = parameter(
        0.0, "How much older the steering angle is than its stamp; negative if it leads", -0.5, 0.5
    )
    imu_delay_s: float = parameter(0.0, "Likewise for the IMU", -0.5, 0.5)
    speed_delay_s: float = parameter(0.0, "Likewise for the wheels and `velocity`", -0.5, 0.5)
    steering_joints: tuple[str, ...] = parameter(
        ("steering",), "Joints whose mean position is the steering angle"
    )
    front_wheel_joints: tuple[str, ...] = parameter(
        ("front_wheel",), "Joints whose mean velocity is the front wheel speed"
    )
    rear_wheel_joints: tuple[str, ...] = parameter(
        ("rear_wheel",), "Joints whose mean velocity is the rear wheel speed"
    )
    steering_source: str = parameter(
        "measured",
        "Without a steering sensor, the angle is inferred from the commands and the turning",
        choices=("measured", "command"),
    )
    imu_source: str = parameter(
        "imu", "Without an IMU, the motion comes from the odometry", choices=("imu", "odom")
    )

    @property
    def complete(self) -> bool:
        """Whether the car has what it takes to learn the friction."""
        return self.steering_source == "measured" and self.imu_source == "imu"
