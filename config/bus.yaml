# A 12 m city bus. Mass, inertia, axle distances and tires are those of Project Chrono's CityBus.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 15000.0
      yaw_inertia_kgm2: 142000.0
      cog_to_front_m: 3.96
      cog_to_rear_m: 3.22
      base_link_to_cog_m: 3.22
      # With standing passengers, which is higher than Chrono's empty bus.
      cog_height_m: 1.2
      track_width_m: 2.0
      # With these, the bounds of a trajectory are the road's edges.
      width_m: 2.55
      front_overhang_m: 2.4
      rear_overhang_m: 2.4
      front_brake_share: 0.5
      front_drive_share: 0.0
      wheel_radius_m: 0.5
      max_steering_rad: 0.6
      max_steering_rate_radps: 0.5
      max_speed_mps: 25.0
    actuators:
      drive: acceleration
    controller:
      max_acceleration_mps2: 1.3
    reference:
      # What standing passengers bear.
      max_lateral_acceleration_mps2: 1.5
      max_lateral_jerk_mps3: 1.5
    sim:
      track: circuit
      speed_mps: 14.0
