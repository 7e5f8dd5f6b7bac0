"""A car that takes a twist and has only odometry, as in Gazebo."""

import math

import numpy as np
import pytest
from plain_car import PlainCar

from fasnmpc_ros import (
    Controller,
    Estimator,
    PoseSample,
    Settings,
    SpeedSample,
    Trajectory,
    YawRateSample,
)
from fasnmpc_ros.bringup.presets import resolved


@pytest.mark.parametrize(
    "seed", [4, 5, *(pytest.param(s, marks=pytest.mark.slow) for s in range(4))]
)
def test_driven_wheels_that_yaw_the_car_at_once_do_not_hide_a_slow_steering(seed):
    rng = np.random.default_rng(seed)
    speed_mps, lag_s, yawing_mps2, wave_s = rng.uniform((7, 0.8, 30, 7), (14, 1.0, 50, 9))
    told = {"actuators.steering_lag_s": lag_s, "reference.path_speed_mps": speed_mps}
    settings = Settings().updated(resolved("gazebo", told, "kilted")[0])
    car = PlainCar(settings.vehicle, 0.01, lag_s, 0.1, vx=speed_mps, speed_target=speed_mps)
    car.differential_mps2 = yawing_mps2
    x_m = np.arange(0, 30 * speed_mps, 0.5)
    y_m = 1.75 * (1 - np.cos(math.tau * np.maximum(x_m / speed_mps - 3, 0) / wave_s))
    estimator, controller = Estimator(settings), Controller(settings)
    controller.set_trajectory(Trajectory.from_points(0.0, x_m, y_m), 0.0)
    for tick in range(1, 1400):
        car.run_to(now_s := tick / 100)
        if tick % 2 == 0:
            estimator.add(SpeedSample(now_s, car.vx))
            estimator.add(YawRateSample(now_s, car.yaw_rate))
            estimator.add(PoseSample(now_s, car.at.real, car.at.imag, car.yaw))
        if tick % 5 == 0 and tick > 5:
            controller.set_state(estimator.state())
            controller.set_friction(estimator.friction())
            estimator.add(command := controller.step(now_s))
            car.speed_target = command.speed_mps
            car.steer(command.steering_rad)
    assert car.worst_error_m(x_m + 1j * y_m) < 0.2
