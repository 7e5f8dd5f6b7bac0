"""A driver who steers or presses a pedal without disengaging, and brakes that fall short."""

import numpy as np
import pytest
from driving import LIMITS, axle, line, planned, run_for, states, straight

from fasnmpc_ros import Mode, SteeringSample
from fasnmpc_ros.model.signals import VX, YAW, YAW_RATE, Y

CAR = {
    "controller": "tire-snmpc",
    "actuators__drive": "acceleration",
    "actuators__dead_time_s": 0.1,
    "actuators__steering_lag_s": 0.1,
    "sim__conditions": "road",
}


def overridden(speed_mps, seed, driver, seconds):
    """The loop, a while after the driver has let go, and what the controller said meanwhile."""
    loop = planned(line(straight(), speed_mps), **CAR, sim__speed_mps=speed_mps, sim__seed=seed)
    run_for(loop, 2)
    obey, said = loop.world.command, set()
    loop.world.command = lambda command, now_s: obey(driver(command, loop.world), now_s)
    run_for(loop, seconds, lambda: said.add(loop.controller.reason))
    loop.world.command = obey
    assert run_for(loop, 10)[-1] is Mode.TRACKING
    return loop, " ".join(said)


@pytest.mark.parametrize("seed", range(3))
def test_a_hand_on_the_wheel_is_reported_and_the_way_back_is_gentle(seed):
    rng = np.random.default_rng(seed)
    speed_mps, aside_m = rng.uniform(8, 22), rng.uniform(0.8, 1.6) * rng.choice((-1, 1))

    def hand(command, world):
        state, look_m = world.plant.state, 1.5 * speed_mps
        wanted_m = aside_m * min((world.time_s - 2) / 2.5, 1)
        bearing_rad = (wanted_m - state[Y]) / look_m - state[YAW]
        return command._replace(steering_rad=2 * LIMITS.wheelbase_m * bearing_rad / look_m)

    loop, said = overridden(speed_mps, seed, hand, 6)
    assert "a hand on the wheel" in said
    assert np.abs(speed_mps * states(loop)[160:, YAW_RATE]).max() < 2.0
    assert abs(axle(loop)[-1].imag) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_without_a_steering_sensor_the_yaw_rate_shows_the_hand(seed):
    speed_mps = np.random.default_rng(seed).uniform(8, 20)
    blind = {"sensors__steering_source": "command", "sim__seed": seed}
    loop = planned(line(straight(), speed_mps), **CAR, **blind, sim__speed_mps=speed_mps)
    loop.tamper = lambda samples: [s for s in samples if not isinstance(s, SteeringSample)]
    run_for(loop, 3)
    held_rad, said = 0.12 * LIMITS.wheelbase_m / speed_mps**2, set()
    loop.world.intercept = lambda c: c._replace(steering_rad=held_rad) if c.stamp_s < 8 else c
    assert run_for(loop, 13, lambda: said.add(loop.controller.reason))[-1] is Mode.TRACKING
    assert "a hand on the wheel" in " ".join(said)
    assert np.abs(axle(loop).imag).max() < 1.8  # the hand alone moves it by 1.5 m


@pytest.mark.parametrize("seed", range(2))
def test_a_grab_too_brief_to_be_named_winds_the_command_up_little(seed):
    rng = np.random.default_rng(seed)
    speed_mps, until_s = rng.uniform(8, 22), 3 + rng.uniform(1.0, 1.5)
    loop = planned(line(straight(), speed_mps), **CAR, sim__speed_mps=speed_mps, sim__seed=seed)
    run_for(loop, 3)
    held = {"steering_rad": 0.7 * LIMITS.wheelbase_m / speed_mps**2, "steering_rate_radps": 0.0}
    loop.world.intercept = lambda c: c._replace(**held) if c.stamp_s < until_s else c
    run_for(loop, 7)
    assert np.abs(speed_mps * states(loop)[:, YAW_RATE]).max() < 4.0  # wound up, it is over 5
    assert abs(axle(loop)[-1].imag) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_foot_on_the_pedal_is_reported_and_not_learned_as_a_slope(seed):
    rng = np.random.default_rng(seed)
    speed_mps, accel_mps2 = rng.uniform(8, 22), rng.uniform(0.4, 0.8)

    def foot(command, _):
        return command._replace(acceleration_mps2=accel_mps2)

    loop, said = overridden(speed_mps, seed, foot, 7)
    assert "a foot on the pedal" in said
    assert states(loop)[:, VX].min() > speed_mps - 0.5


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
def test_brakes_that_have_once_fallen_short_are_planned_with_for_the_next_stop(seed):
    most_mps2, x_m = np.random.default_rng(seed).uniform(0.9, 1.3), straight(330).real
    speeds_mps = np.where((x_m > 60) & (x_m < 130), 6.0, 14.0)
    loop = planned(line(x_m + 0j, speeds_mps), **CAR, sim__speed_mps=14.0, sim__seed=seed)
    obey = loop.world.command

    def weakly(command, now_s):
        obey(command._replace(acceleration_mps2=max(command.acceleration_mps2, -most_mps2)), now_s)

    loop.world.command = weakly
    assert run_for(loop, 45)[-1] is Mode.TRACKING
    assert axle(loop)[-1].real == pytest.approx(330, abs=0.2)
