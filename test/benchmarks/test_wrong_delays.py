"""The random cars of `./run bench --delays`."""

from statistics import median

from benchmarks.delays import CALM_MPS2, CALM_WHEELBASES, double_lane_change, draw_settings

MODEL_CARS = range(1000, 1012, 3)


def test_the_typical_model_car_stays_calm_with_a_noisy_pose_and_a_delay_that_it_is_not_told():
    cars = [draw_settings(seed, error_s=0.025, learning=False) for seed in MODEL_CARS]
    assert all(car.vehicle.wheelbase_m < 0.5 for car in cars)
    runs = [double_lane_change(car) for car in cars]
    assert max(run.error_wheelbases for run in runs) < CALM_WHEELBASES
    assert median(run.swing_mps2 for run in runs) < CALM_MPS2
