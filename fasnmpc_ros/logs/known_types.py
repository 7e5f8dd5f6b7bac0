"""The fields of common vehicle messages, for bags that embed no definitions.

They follow ros-industrial/ros_canopen, ros-drivers/ackermann_msgs, the ros2 branch of f1tenth/vesc,
autowarefoundation/autoware_msgs and tier4/autoware_auto_msgs. The order is that on the wire.
"""


def _fields(kind: str, names: str) -> str:
    return "".join(f"{kind} {name}\n" for name in names.split())


_HEADER = _fields("std_msgs/Header", "header")
_STAMP = _fields("builtin_interfaces/Time", "stamp")
_TIMES = _fields("builtin_interfaces/Time", "stamp control_time")
_STEERING = _fields("float32", "steering_tire_angle steering_tire_rotation_rate")
_STEERING_REPORT = _STAMP + _fields("float32", "steering_tire_angle")
_VELOCITY_REPORT = _HEADER + _fields(
    "float32", "longitudinal_velocity lateral_velocity heading_rate"
)

KNOWN_TYPES = {
    "can_msgs/msg/Frame": (
        _HEADER
        + "uint32 id\n"
        + _fields("bool", "is_rtr is_extended is_error")
        + "uint8 dlc\nuint8[8] data"
    ),
    "ackermann_msgs/msg/AckermannDrive": _fields(
        "float32", "steering_angle steering_angle_velocity speed acceleration jerk"
    ),
    "ackermann_msgs/msg/AckermannDriveStamped": _HEADER + "AckermannDrive drive",
    "vesc_msgs/msg/VescImu": (
        _fields("geometry_msgs/Vector3", "ypr linear_acceleration angular_velocity compass")
        + "geometry_msgs/Quaternion orientation"
    ),
    "vesc_msgs/msg/VescImuStamped": _HEADER + "VescImu imu",
    "vesc_msgs/msg/VescState": (
        _fields("float64", "temp_fet temp_motor current_motor current_input avg_id avg_iq")
        + _fields("float64", "duty_cycle speed voltage_input charge_drawn charge_regen")
        + _fields("float64", "energy_drawn energy_regen")
        + _fields("int32", "displacement distance_traveled fault_code")
        + _fields("float64", "pid_pos_now")
        + _fields("int32", "controller_id")
        + _fields("float64", "ntc_temp_mos1 ntc_temp_mos2 ntc_temp_mos3 avg_vd avg_vq")
    ),
    "vesc_msgs/msg/VescStateStamped": _HEADER + "VescState state",
    "autoware_vehicle_msgs/msg/SteeringReport": _STEERING_REPORT,
    "autoware_vehicle_msgs/msg/VelocityReport": _VELOCITY_REPORT,
    "autoware_control_msgs/msg/Lateral": (
        _TIMES + _STEERING + "bool is_defined_steering_tire_rotation_rate"
    ),
    "autoware_control_msgs/msg/Longitudinal": (
        _TIMES
        + _fields("float32", "velocity acceleration jerk")
        + _fields("bool", "is_defined_acceleration is_defined_jerk")
    ),
    "autoware_control_msgs/msg/Control": _TIMES + "Lateral lateral\nLongitudinal longitudinal",
    "autoware_auto_vehicle_msgs/msg/SteeringReport": _STEERING_REPORT,
    "autoware_auto_vehicle_msgs/msg/VelocityReport": _VELOCITY_REPORT,
    "autoware_auto_control_msgs/msg/AckermannLateralCommand": _STAMP + _STEERING,
    "autoware_auto_control_msgs/msg/LongitudinalCommand": (
        _STAMP + _fields("float32", "speed acceleration jerk")
    ),
    "autoware_auto_control_msgs/msg/AckermannControlCommand": (
        _STAMP + "AckermannLateralCommand lateral\nLongitudinalCommand longitudinal"
    ),
}
