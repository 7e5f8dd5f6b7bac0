"""The supervisor: stale inputs, failed solves, engaging, and clocks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import column, drive, line, run_for, slalom, states

from fasnmpc_ros import (
    Controller,
    Estimator,
    ImuSample,
    InputError,
    Mode,
    PoseSample,
    State,
    SteeringSample,
    scenario,
)
from fasnmpc_ros.control.supervision.supervisor import awaited
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction
from fasnmpc_ros.mpc.solver import Solver


def rolling(stamp_s, **changes):
    state = State(stamp_s, np.array([15 * stamp_s, 0, 0, 15, 0, 0, 0.0]), np.zeros((7, 7)))
    return replace(state, **changes)


def fed(controller, stamp_s, state=None):
    controller.set_state(state or rolling(stamp_s))
    controller.set_friction(known_friction(stamp_s, SURFACE_TIRES["dry"]))
    return controller.step(stamp_s)


@pytest.fixture
def controller():
    controller = Controller()
    controller.set_trajectory(line(slalom(amplitude_m=0)), 0.0)
    return controller


def test_it_waits_and_says_what_for():
    controller = Controller()
    assert fed(controller, 0.0) is None
    assert (controller.mode, controller.reason) == (Mode.WAITING, "waiting for trajectory")


def test_what_it_waits_for_can_be_read_back_from_the_reason():
    controller = Controller()
    assert awaited(controller.reason) == ["state", "friction", "trajectory"]
    fed(controller, 0.0, rolling(0.0, sensor_faults="the gyro is frozen, so friction is held"))
    assert "friction" in controller.reason
    assert awaited(controller.reason) == ["trajectory"]
    controller.set_trajectory(line(slalom(amplitude_m=0)), 0.0)
    fed(controller, 0.05)
    assert awaited(controller.reason) == []


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
@pytest.mark.parametrize("index", range(7))
def test_a_bad_state_is_refused_and_has_no_effect(controller, index, bad):
    fed(controller, 0.0)
    state = rolling(0.05)
    state.mean[index] = bad
    with pytest.raises(InputError, match="not finite or not plausible"):
        controller.set_state(state)
    assert controller.step(0.05).steering_rad == pytest.approx(0, abs=1e-6)
    assert controller.mode is Mode.TRACKING, controller.reason


def test_any_finite_input_gives_a_finite_command_within_limits(controller):
    rng, vehicle = np.random.default_rng(3), scenario().vehicle
    for k in range(150):
        mean = rng.normal(size=7) * (100, 100, 3, 20, 5, 1, 0.4) * rng.choice((0, 0.1, 1))
        controller.set_state(State(0.05 * k, mean, np.eye(7) * rng.choice((0, 1, 1e12, -1))))
        friction = known_friction(0.05 * k, SURFACE_TIRES["dry"])
        scale = rng.choice((0, -1, 1, 1e3))
        controller.set_friction(
            replace(friction, mean=scale * friction.mean, usable=scale * friction.usable)
        )
        command = controller.step(0.05 * k)
        assert np.isfinite(command).all()
        assert abs(command.steering_rad) <= vehicle.max_steering_rad
        assert abs(command.steering_rate_radps) <= vehicle.max_steering_rate_radps
        assert 0 <= command.speed_mps <= vehicle.max_speed_mps
        assert -5 <= command.acceleration_mps2 <= 2
    for k in range(150, 220):
        fed(controller, 0.05 * k)
    assert controller.mode is Mode.TRACKING, controller.reason


class PoisonedSolver(Solver):
    """A NaN among its parameters makes the real solver fail."""

    poisoned = False

    def iterate(self, stochastic):
        if self.poisoned:
            self.stages["speed_mps"] = math.nan
        return super().iterate(stochastic)


def test_after_a_failed_solve_control_is_normal_within_three_cycles():
    solver = PoisonedSolver(40)
    clean, hit = (drive(line(slalom()), controller="oracle", solver=s) for s in (None, solver))
    run_for(clean, 5)
    run_for(hit, 3)
    solver.poisoned = True
    assert run_for(hit, 0.05) == [Mode.DEGRADED]
    solver.poisoned = False
    assert set(run_for(hit, 1.95)[2:]) == {Mode.TRACKING}
    np.testing.assert_allclose(
        column(hit, "steering_rad"), column(clean, "steering_rad"), atol=2e-3
    )


def test_a_solver_that_stays_broken_brings_the_car_to_rest_near_its_path():
    solver = PoisonedSolver(40)
    loop = drive(line(slalom()), "snow", controller="oracle", solver=solver)
    run_for(loop, 3)
    solver.poisoned = True
    modes = run_for(loop, 16)
    assert (modes[0], modes[-1]) == (Mode.DEGRADED, Mode.STOPPING)
    assert "solver failed" in loop.controller.reason
    assert loop.world.plant.state[VX] < 0.05
    assert loop.world.scorer.max_error_m < 1.0


@pytest.mark.parametrize("surface", [pytest.param("dry", marks=pytest.mark.slow), "snow"])
@pytest.mark.parametrize("lost", [ImuSample, PoseSample, SteeringSample, "trajectory"])
def test_an_input_that_stops_for_two_seconds_means_braking_then_recovery(lost, surface):
    road = line(slalom(), 16.0)
    loop = drive(road, surface, sim__conditions="road")

    def replan():
        loop.controller.set_trajectory(road, loop.world.time_s)

    run_for(loop, 6, replan)
    if lost != "trajectory":
        loop.tamper = lambda samples: [s for s in samples if not isinstance(s, lost)]
    modes = run_for(loop, 2, None if lost == "trajectory" else replan)
    assert list(dict.fromkeys(modes)) == [Mode.TRACKING, Mode.DEGRADED, Mode.STOPPING]
    assert "old" in loop.controller.reason
    assert loop.world.plant.state[VX] < 15.7
    loop.tamper = None
    assert set(run_for(loop, 8, replan)[4:]) == {Mode.TRACKING}
    assert loop.world.plant.state[VX] > 15
    assert loop.world.scorer.max_error_m < 0.85
    assert -np.diff(states(loop)[:, VX]).min() / 0.05 < 9.81 * {"dry": 0.9, "snow": 0.29}[surface]


@pytest.mark.parametrize("lost", [ImuSample, PoseSample])
def test_an_input_that_never_returns_ends_in_a_stop(lost):
    loop = drive(line(slalom()))
    run_for(loop, 5)
    loop.tamper = lambda samples: [s for s in samples if not isinstance(s, lost)]
    run_for(loop, 14)
    assert loop.controller.mode is Mode.STOPPING
    assert loop.world.plant.state[VX] < 0.01


def test_a_restarted_estimator_takes_over_at_speed_on_snow():
    loop = drive(line(slalom(), 17.0), "snow")
    run_for(loop, 6)
    loop.tamper = lambda samples: []
    run_for(loop, 1.5)
    loop.tamper, loop.estimator = None, Estimator()
    assert run_for(loop, 8)[-1] is Mode.TRACKING
    assert loop.world.scorer.max_error_m < 0.85
    assert abs(loop.world.scorer.error_m) < 0.05


def test_engaging_and_disengaging_cause_no_jump():
    values = {"sim.track": "custom", "controller.engaged": False}
    loop = drive(line(slalom()), controller__engaged=False)
    run_for(loop, 1.5)
    assert np.abs(column(loop, "steering_rad") - states(loop)[:, STEERING]).max() < 1e-3
    assert loop.world.scorer.max_error_m > 0.8
    loop.controller.configure(scenario(values={**values, "controller.engaged": True}))
    run_for(loop, 8)
    assert abs(loop.world.scorer.error_m) < 0.05
    loop.controller.configure(scenario(values=values))
    run_for(loop, 0.5)
    steps_rad = np.abs(np.diff(column(loop, "steering_rad")))
    assert max(*steps_rad[27:30], *steps_rad[-12:]) < 0.003
    assert np.abs(states(loop)[:, VX] * states(loop)[:, YAW_RATE]).max() < 3.5
    assert np.abs(np.diff(column(loop, "speed_mps"))).max() < 0.15


def test_a_jump_back_in_time_resets_and_a_wrong_clock_is_named(controller):
    for stamp_s in (10.0, 10.05, 1.0, 1.05):
        fed(controller, stamp_s)
        assert controller.mode is Mode.TRACKING
    controller.set_state(replace(rolling(1.1), stamp_s=1e9))
    controller.step(1.1)
    assert "use_sim_time" in controller.reason


def test_limits_change_while_driving():
    loop = drive(line(slalom()), controller="oracle")
    run_for(loop, 1)
    changed = {
        "sim.track": "custom",
        "vehicle.max_speed_mps": 10,
        "vehicle.max_steering_rad": 0.012,
    }
    loop.controller.configure(scenario("oracle", changed))
    run_for(loop, 8)
    assert np.abs(column(loop, "steering_rad")[20:]).max() <= 0.012
    assert loop.world.plant.state[VX] == pytest.approx(10, abs=0.1)
    assert np.diff(states(loop)[:, VX]).min() / 0.05 > -5.5
