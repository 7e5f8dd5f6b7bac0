"""The compiled bank of actuators against a plain simulation of each, in small steps."""

import itertools

import numpy as np
import pytest

from fasnmpc_ros import Command
from fasnmpc_ros.identification.steering_models import SteeringModels

AXES = (0.0, 0.07, 0.3), (0.5, 0.1), (0.0, 0.004), (0.0, 0.05, 0.3)
STEP_S, PERIOD_S, START_RAD = 0.0005, 0.05, 0.01
GATES_MPS3, RAD_PER_MPS2 = (5.0, np.inf), 0.02


def simulated(commands, gate_mps3, limit_radps, play_rad, lag_s):
    angles, target, passed = [START_RAD], START_RAD, START_RAD
    for k, command in enumerate(commands):
        most = gate_mps3 * RAD_PER_MPS2 * PERIOD_S if k or np.isinf(gate_mps3) else 0.0
        passed += np.clip(command.steering_rad - passed, -most, most)
        target = np.clip(target, *(passed + np.array((-0.5, 0.5)) * play_rad))
        gap, angle = target - angles[-1], angles[-1]
        most = limit_radps if lag_s else min(limit_radps, abs(command.steering_rate_radps))
        for span_s in STEP_S * np.arange(1, 101):
            free = gap * (1 - np.exp(-span_s / lag_s)) if lag_s else gap
            angles.append(angle + min(max(free, -most * span_s), most * span_s))
    return np.array(angles)


def test_the_sums_are_those_of_each_model_by_itself():
    rng = np.random.default_rng(0)
    commands = [
        Command(1e6 + k * PERIOD_S, *rng.normal(0, (0.02, 0.2)), 0, 0, 0, 0) for k in range(30)
    ]
    measured, shares = rng.normal(0, 0.01, 30), np.append(1.0, np.full(29, 0.1))
    models = SteeringModels(*map(np.array, (*AXES[:2], GATES_MPS3, *AXES[2:])), PERIOD_S)
    for command, swing, share in zip(commands, measured, shares, strict=True):
        models.add_command(command, START_RAD, RAD_PER_MPS2)
        models.add_measurement(command.stamp_s + 0.02, share, swing)
    for index in itertools.product(*map(range, models.squares.shape)):
        dead_time_s, *actuator = (axis[i] for axis, i in zip(AXES, index, strict=True))
        angles = simulated(commands, GATES_MPS3[index[1]], *actuator)
        times_s = PERIOD_S * np.arange(30) + 0.02 - dead_time_s
        seen = np.interp(times_s, STEP_S * np.arange(len(angles)), angles)
        usual, swings = seen[0], []
        for angle in seen[1:]:
            swings.append(angle - usual)
            usual += 0.1 * swings[-1]
        assert models.squares[index] == pytest.approx(np.dot(swings, swings), rel=1e-3)
        assert models.products[index] == pytest.approx(np.dot(swings, measured[1:]), abs=1e-6)
