# A 1:10 car. Mass, inertia, axle distances and steering limits are the F1TENTH simulator's.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 3.74
      yaw_inertia_kgm2: 0.04712
      cog_to_front_m: 0.15875
      cog_to_rear_m: 0.17145
      wheel_radius_m: 0.05
      max_steering_rad: 0.4189
      max_steering_rate_radps: 3.2
      max_speed_mps: 10.0
    estimator:
      min_speed_mps: 1.5
    controller:
      period_s: 0.02
      # Lengths are an eighth of the SUV's, so errors in them weigh more.
      state_weights: [1.0, 100.0, 1.0, 0.1, 0.0, 0.0]
      input_weights: [0.1, 1.0]
      max_corridor_margin_m: 0.03
      # Fitted. At 0.02, a noisy pose or a wrong delay makes the car swing. At 0.04, it runs wide
      # at racing speed.
      delay_margin_s: 0.03
      # Its tires are soft, and give their most at a larger slip.
      max_slip_angle_rad: 0.3
    reference:
      path_speed_mps: 2.0
      half_width_m: 0.3
    sim:
      track: circuit
      speed_mps: 5.0
