"""Roads and short drives for the tests."""

import math

import numpy as np

from fasnmpc_ros import Controller, Trajectory, scenario
from fasnmpc_ros.mpc.mpc import Mpc
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import Track

LIMITS = scenario().vehicle


def line(points, speed=15.0, **columns):
    speeds = np.broadcast_to(speed, len(points))
    return Trajectory.from_points(0.0, points.real, points.imag, speeds, **columns)


def straight(length_m=600.0):
    return np.arange(0.0, length_m + 0.1, 1.0) + 0j


def slalom(length_m=600.0, amplitude_m=1.5, wavelength_m=110.0):
    x = straight(length_m).real
    return x + 1j * amplitude_m * (1 - np.cos(math.tau * x / wavelength_m))


def drive(trajectory, surface="dry", controller="friction-snmpc", solver=None, **values):
    """A closed loop that keeps its history. Write dots in parameter names as __."""
    values = {name.replace("__", "."): value for name, value in values.items()}
    settings = scenario(controller, {"sim.track": "custom", **values})
    tracker = Controller(settings, mpc=Mpc(settings, solver))
    loop = ClosedLoop(settings, track=Track(trajectory, ((0.0, surface),)), controller=tracker)
    loop.history = History()
    return loop


def run_for(loop, seconds, each_cycle=None, reversing=False):
    """Returns the modes seen, after checking every command against the limits."""
    modes = []
    for _ in range(round(seconds / 0.05)):
        if each_cycle:
            each_cycle()
        command = loop.cycle()
        modes.append(loop.controller.mode)
        if command is not None:
            assert np.isfinite(command).all()
            assert abs(command.steering_rad) <= LIMITS.max_steering_rad
            assert abs(command.steering_rate_radps) <= LIMITS.max_steering_rate_radps
            assert -5 <= command.acceleration_mps2 <= 2
            speeds = command.speed_mps, command.front_wheel_radps, command.rear_wheel_radps
            assert min(speeds) >= 0 or (reversing and max(speeds) <= 0)
    return modes


def column(loop, field):
    return np.array([getattr(command, field) for command in loop.history.commands])


def states(loop):
    return np.array(loop.history.states)


def planned(trajectory, **values):
    """A closed loop whose car starts at the origin, wherever the trajectory lies."""
    values = {"sim__publish_trajectory": False, "vehicle__base_link_to_cog_m": 1.5, **values}
    loop = drive(line(straight(), values.get("sim__speed_mps", 15.0)), **values)
    loop.controller.set_trajectory(trajectory, 0.0)
    return loop


def axle(loop):
    """Where the rear axle has been, as complex numbers."""
    x_m, y_m, yaw_rad = states(loop)[:, :3].T
    return x_m + 1j * y_m - LIMITS.cog_to_rear_m * np.exp(1j * yaw_rad)


def arcs(*pieces, step_m=0.25):
    """Points and gears of pieces (signed length, curvature), driven from the origin."""
    steps = np.concatenate(
        [np.full(round(abs(m) / step_m), np.sign(m) * step_m) for m, _ in pieces]
    )
    turns = steps * np.concatenate([np.full(round(abs(m) / step_m), bend) for m, bend in pieces])
    points = np.append(0, np.cumsum(steps * np.exp(1j * (turns.cumsum() - turns / 2))))
    return points, np.sign(np.append(steps[0], steps))
