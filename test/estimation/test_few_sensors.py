"""Cars without an IMU or a steering sensor track, and claim to know no friction."""

import math

import numpy as np
import pytest
from commands import fasnmpc
from plain_car import SUV, VAN, PlainCar, bend

from fasnmpc_ros import (
    Controller,
    Estimator,
    ImuSample,
    Mode,
    PoseSample,
    Settings,
    SteeringSample,
    Trajectory,
    read_parameters,
    scenario,
    simulate,
)
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE, YawRateSample

FEW = {"sensors.steering_source": "command", "sensors.imu_source": "odom"}
SMALL = {**read_parameters("car_1_10"), "vehicle.base_link_to_cog_m": 0.17145}


class Trip:
    """The car takes a twist. `spoil(sample, time)` may change a sample, or drop it with None."""

    def __init__(self, values, every=2, noise=1.0, spoil=lambda sample, _: sample, **physics):
        self.settings = Settings().updated({**FEW, "actuators.drive": "speed", **values})
        self.car = PlainCar(self.settings.vehicle, **physics)
        self.estimator, self.controller = Estimator(self.settings), Controller(self.settings)
        self.points = bend(self.settings.vehicle.wheelbase_m, radius=5, turn_rad=1.2)
        path = Trajectory.from_points(0.0, self.points.real, self.points.imag)
        self.controller.set_trajectory(path, 0.0)
        self.every, self.noise, self.spoil = every, noise, spoil
        self.rng, self.ticks, self.reasons = np.random.default_rng(0), 0, set()

    def samples(self):
        car, now_s = self.car, self.car.time_s
        error = (self.noise * self.rng.standard_normal(7)).tolist()
        seen = car.at + 0.02 * complex(error[0], error[1])
        yaw_rad = math.remainder(car.yaw + 0.005 * error[2], math.tau)
        yaw_rate = car.yaw_rate + 0.01 * error[3]
        force = car.force + 0.2 * complex(error[4], error[5])
        return [
            SteeringSample(now_s, car.steering_rad),
            YawRateSample(now_s, yaw_rate),
            PoseSample(now_s, seen.real, seen.imag, yaw_rad, 0, 0, car.vx + 0.03 * error[6]),
            ImuSample(now_s, (force.real, force.imag, 9.81), (0.0, 0.0, yaw_rate + 0.01)),
        ]

    def run(self, seconds):
        car, controller, estimator = self.car, self.controller, self.estimator
        for _ in range(round(100 * seconds)):
            car.run_to(self.ticks / 100)
            for sample in self.samples() if self.ticks % self.every == 0 else ():
                if (sample := self.spoil(sample, car.time_s)) and estimator.add(sample):
                    controller.set_state(estimator.state())
                    controller.set_friction(estimator.friction())
            due = self.ticks % round(100 * self.settings.controller.period_s) == 0
            if due and (command := controller.step(car.time_s)):
                estimator.add(command)
                car.speed_target = command.speed_mps
                car.steer(command.steering_rad)
                self.reasons.add(controller.reason)
            self.ticks += 1
        return self

    def assert_arrived(self, within_wheelbases=0.1):
        wheelbase_m = self.settings.vehicle.wheelbase_m
        assert abs(self.car.vx) < 0.02
        assert abs(self.car.at - self.points[-1]) < within_wheelbases * max(wheelbase_m, 1.0)
        assert self.car.worst_error_m(self.points) < within_wheelbases * max(wheelbase_m, 1.0)


@pytest.mark.parametrize(
    ("values", "every", "noise", "seconds"),
    [
        (SMALL, 5, 1.0, 6),
        (SUV, 1, 0.0, 12),
        ({**SUV, "sensors.imu_source": "imu"}, 2, 1.0, 12),
        ({**SUV, "sensors.steering_source": "measured"}, 5, 1.0, 12),
    ],
    ids=["small", "exact", "with an IMU", "with a steering sensor"],
)
def test_a_bend_is_driven_and_no_grip_is_ruled_out_by_it(values, every, noise, seconds):
    trip = Trip(values, every, noise, steering_gain=0.9, steering_offset_rad=0.01).run(seconds)
    trip.assert_arrived()
    assert trip.reasons == {""}
    assert trip.estimator.problems() == []
    belief = trip.estimator.friction()
    assert (belief.usable - 2 * belief.usable_std < 0.4).all()
    assert (belief.usable + 2 * belief.usable_std > 0.85).all()


def test_delays_that_nobody_declared_are_learned_from_the_turning():
    trip = Trip(VAN, noise=0.3, dead_time_s=0.16, steering_lag_s=0.25).run(14)
    trip.assert_arrived()
    learned = trip.controller.learned
    assert learned.dead_time_s + learned.steering_lag_s == pytest.approx(0.41, abs=0.06)


def only(kind, change, from_s=0.0):
    return lambda sample, t: change(sample) if isinstance(sample, kind) and t >= from_s else sample


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (only(YawRateSample, lambda s: s._replace(yaw_rate_radps=0.0)), ""),
        (only(YawRateSample, lambda s: s._replace(yaw_rate_radps=-s[1])), "the yaw rate disagrees"),
        (only(PoseSample, lambda s: s._replace(speed_mps=math.nan)), ""),
        (only(PoseSample, lambda s: s._replace(speed_mps=0.0)), "the speed disagrees"),
    ],
    ids=["no yaw rate", "its sign is wrong", "no speed", "the speed is 0"],
)
def test_the_pose_alone_is_enough(spoil, named):
    trip = Trip(SUV, noise=0.3, spoil=spoil).run(13)
    trip.assert_arrived(0.2)
    assert any(named in reason for reason in trip.reasons) if named else trip.reasons == {""}


def test_a_frozen_pose_is_named_and_stops_the_car():
    held = []

    def freeze(sample):
        held.append(sample)
        return held[0]._replace(stamp_s=sample.stamp_s, speed_mps=sample.speed_mps)

    trip = Trip(SUV, spoil=only(PoseSample, freeze, from_s=3.0)).run(4.5)
    assert trip.controller.mode is Mode.STOPPING
    assert "the pose is frozen" in trip.controller.reason
    assert trip.car.worst_error_m(trip.points) < 0.2


def test_a_jump_of_the_pose_is_taken_over_without_a_kick_to_the_speeds():
    trip = Trip(SUV, spoil=only(PoseSample, lambda s: s._replace(y_m=s.y_m + 0.8), 2.0)).run(2.2)
    state = trip.estimator.state()
    assert "the pose has jumped" in state.sensor_faults
    assert state.mean[VX] == pytest.approx(trip.car.vx, abs=0.15)
    assert state.mean[YAW_RATE] == pytest.approx(trip.car.yaw_rate, abs=0.03)


def circling(seconds=4.0):
    """A driver steers, and there are no commands."""
    car = PlainCar(Settings().vehicle, speed_target=5.0)
    car.steer(0.2)
    for tick in range(round(50 * seconds)):
        car.run_to(tick / 50)
        yield car, PoseSample(car.time_s, car.at.real, car.at.imag, car.yaw)


def test_without_commands_the_steering_follows_the_turning_even_after_time_jumps_back():
    estimator = Estimator(Settings().updated({**FEW, **SUV}))
    for _, pose in (*circling(), *circling()):
        estimator.add(pose)
    state = estimator.state()
    assert state.mean[STEERING] == pytest.approx(0.2, abs=0.01)
    assert (state.stamp_s, state.steering_offset_rad) == (pose.stamp_s, 0)


def test_the_simulator_drives_such_a_car():
    values = {**FEW, "sim.track": "circuit", "sim.speed_mps": 8, "sim.duration_s": 10}
    result = simulate(scenario(values={**values, "sim.conditions": "road"}))
    assert (result.diverged, result.max_error_m < 0.3) == (False, True)


def test_a_log_of_poses_replays(tmp_path):
    rows = [f"{p.stamp_s},{p.x_m},{p.y_m},{p.yaw_rad}" for _, p in circling()]
    log, out = tmp_path / "log.csv", tmp_path / "out"
    log.write_text("\n".join(("t,x,y,yaw", *rows)))
    assignments = [
        word for item in {**FEW, **SUV}.items() for word in ("--set", "{}={}".format(*item))
    ]
    result = fasnmpc("replay", log, "--out", out, *assignments)
    assert result.returncode == 0, result.stderr
    last = np.genfromtxt(out / "estimates.csv", delimiter=",", names=True)[-1]
    assert (last["speed"], last["steering"]) == pytest.approx((5.0, 0.2), abs=0.02)
