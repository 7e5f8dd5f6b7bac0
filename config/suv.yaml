# The mid-size SUV of the benchmark. Copy this file for your own car; docs/reference.md has the rest.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 2100.0
      yaw_inertia_kgm2: 3900.0
      cog_to_front_m: 1.3
      cog_to_rear_m: 1.5
      wheel_radius_m: 0.3
      max_steering_rad: 0.5
      max_steering_rate_radps: 0.5
    sensors:
      accel_std_mps2: 0.1
      gyro_std_radps: 0.005
