"""Over which true and told delays the steering stays calm, on random cars of our own simulator."""

import math
from typing import Any, NamedTuple

import numpy as np

from benchmarks.trips.draw import CARS
from fasnmpc_ros import Settings, Trajectory, scenario
from fasnmpc_ros.model.signals import VX, YAW_RATE
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import Track

# True less told dead time. With learning on, the lag is off by up to as much again.
ERRORS_S = {True: (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3), False: (-0.1, -0.05, 0.05, 0.1)}
_LONGEST_DEAD_TIME_S, _LONGEST_LAG_S = 0.35, 0.35
_DRIVE_S, _JUDGED_FROM_S = 20.0, 15.0
# Calm: the largest error stays within the first, and on the final straight speed times
# yaw rate scatters by less than the second.
CALM_WHEELBASES, CALM_MPS2 = 0.2, 0.3


class Run(NamedTuple):
    error_wheelbases: float
    swing_mps2: float
    learned_error_s: float  # of dead time plus lag

    @property
    def calm(self) -> bool:
        return self.error_wheelbases < CALM_WHEELBASES and self.swing_mps2 < CALM_MPS2


def draw_settings(seed: int, error_s: float, learning: bool) -> Settings:
    """A 1:10 car, an SUV or a van, from walking pace to 33 m/s; the small one to 8 m/s."""
    rng = np.random.default_rng([seed, 9])
    car = list(CARS)[seed % len(CARS)]
    size = 0.4 if car == "1:10" else 1.0
    room_s = _LONGEST_DEAD_TIME_S - abs(error_s)
    shorter_s = size * rng.uniform(0, room_s)
    lag_s = size * rng.uniform(0.03, _LONGEST_LAG_S)
    lag_error_s = rng.uniform(-1, 1) * error_s * size * learning
    rear_m = Settings().updated(CARS[car]).vehicle.cog_to_rear_m
    return scenario(values={
        **CARS[car], "vehicle.base_link_to_cog_m": rear_m,
        "sim.speed_mps": rng.uniform(1.5, 8.0 if car == "1:10" else 33.0),
        "sim.dead_time_s": shorter_s + max(error_s, 0), "sim.steering_lag_s": lag_s,
        "actuators.dead_time_s": shorter_s - min(error_s, 0),
        "actuators.steering_lag_s": max(lag_s + lag_error_s, 0.0),
        "actuators.learn_delays": learning, "actuators.drive_dead_time_s": 0.1 * size,
        "sim.drive": "acceleration", "sim.grade": rng.uniform(-0.08, 0.08),
        "sim.conditions": "road", "sim.seed": seed, "sim.track": "custom",
        "reference.grip_aware_speed": False,
    })  # fmt: skip


def double_lane_change(settings: Settings) -> Run:
    """After 5 s of straight, out and back with up to 0.25 g, then straight again."""
    speed_mps, wheelbase_m = settings.sim.speed_mps, settings.vehicle.wheelbase_m
    time_s = np.arange(0, 2 * _DRIVE_S, 0.02)
    accel_mps2 = min(2.5, 0.1 * speed_mps**2 / wheelbase_m)
    share = np.clip((time_s - 5) / 3, 0, 1) - np.clip((time_s - 8) / 3, 0, 1)
    y_m = accel_mps2 * 9 / math.tau * (share - np.sin(math.tau * share) / math.tau)
    road = Trajectory.from_points(0, speed_mps * time_s, y_m, np.full(len(time_s), speed_mps))
    loop = ClosedLoop(settings, track=Track(road, ((0.0, "dry"),)))
    loop.history = history = History()
    result = loop.run(_DRIVE_S)
    late = np.array(history.states)[np.array(history.time_s) > _JUDGED_FROM_S]
    swing_mps2 = math.inf
    if len(late) and not result.diverged:
        swing_mps2 = float(np.std(late[:, YAW_RATE] * late[:, VX]))
    learned, sim = loop.controller.learned, settings.sim
    miss_s = learned.dead_time_s + learned.steering_lag_s - sim.dead_time_s - sim.steering_lag_s
    return Run(result.max_error_m / wheelbase_m, swing_mps2, abs(miss_s))


def _run(job: tuple[int, float, bool]) -> Run:
    return double_lane_change(draw_settings(*job))


def measure_delays(seeds: range, mapper: Any = map) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for learning, errors_s in ERRORS_S.items():
        rows = table["learning on" if learning else "learning off"] = {}
        for error_s in errors_s:
            runs = list(mapper(_run, [(seed, error_s, learning) for seed in seeds]))
            rows[f"true less told dead time {1e3 * error_s:+.0f} ms"] = {
                "runs": len(runs),
                "calm": sum(run.calm for run in runs),
                "calm_in_the_end": sum(run.swing_mps2 < CALM_MPS2 for run in runs),
                "largest_error_wheelbases": max(run.error_wheelbases for run in runs),
                "median_delay_error_s": float(np.median([run.learned_error_s for run in runs])),
            }
    return table
