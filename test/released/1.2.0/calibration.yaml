# Written by fasnmpc replay. Values with a comment come from the log, with 2-sigma bands.
# The others are those that were given. It holds for the same --map, --unit and --flip.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 1800.0
      yaw_inertia_kgm2: 3420.811174589542
      cog_to_front_m: 1.1559726502003222
      cog_to_rear_m: 1.6440273497996776
      front_stiffness_per_rad: 6.29  # +- 0.79, was unknown
      rear_stiffness_per_rad: 9.059  # +- 1.1, was unknown
      max_steering_rate_radps: 1.0
    actuators:
      dead_time_s: 0.2038  # +- 0.012, was 0
      steering_lag_s: 0.04998  # +- 0.006, was 0
    sensors:
      accel_std_mps2: 0.1521  # +- 0.0066, was 0.1
      gyro_std_radps: 0.00411  # +- 0.00027, was 0.005
      speed_std_mps: 0.03022  # +- 0.0021, was 0.05
      accel_unit: "g"  # was m/s2
      gyro_unit: "deg/s"  # was rad/s
      imu_rpy_deg: [0.0, 0.0, 0.0]  # confirmed
      imu_signs: [-1.0, 1.0, 1.0]  # was [1, 1, 1]
      steering_unit: "deg"  # was rad
      steering_ratio: -16.2  # +- 0.46, was 1
      steering_offset_rad: 0.00023  # +- 0.0015, was 0
      speed_unit: "km/h"  # was m/s
      steering_delay_s: 0.1168  # +- 0.0085, was 0
    estimator:
      min_speed_mps: 4.0
