"""Random cars on random roads, seen through sensors with random errors.

Nothing here shares code with the estimator. The cars also have what its model lacks: Pacejka's
curves, tire relaxation, body roll, steering play, and an inertia and balance that are misstated.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fasnmpc_ros import ImuSample, PoseSample, SpeedSample, SteeringSample
from fasnmpc_ros.model.signals import Array, Sample

G, TICK_S, SUBSTEPS = 9.81, 0.01, 4
# Ranges of peak friction, and of the rear axle's stiffness per load and radian.
SURFACES = {
    "dry": ((0.85, 1.2), (9.0, 28.0)),
    "wet": ((0.5, 0.85), (8.0, 24.0)),
    "snow": ((0.2, 0.42), (3.5, 12.0)),
}
TIRES = "Pacejka", "brush", "truck"
# A truck has brush tires. Its size and mass are those of a car, times these.
_TRUCK_SIZE, _TRUCK_MASS, _TRUCK_PEAK = 2.0, 7.0, 0.85
_TRUCK_COMPLIANCE_RAD = 0.09  # that its tires have on top of a car's, on any road


@dataclass(frozen=True)
class SensorErrors:
    """A delay is how much older a value is than its stamp says."""

    steering_delay_s: float = 0.0
    imu_delay_s: float = 0.0
    accel_delay_s: float = 0.0  # on top of the IMU's
    speed_delay_s: float = 0.0
    steering_ratio: float = 1.0
    steering_offset_rad: float = 0.0
    speed_ratio: float = 1.0
    accel_bias_mps2: float = 0.0
    gyro_bias_radps: float = 0.0
    imu_ahead_m: float = 0.0
    noise_scale: float = 1.0  # of the noise that the default parameters declare

    @classmethod
    def random(cls, rng: np.random.Generator) -> "SensorErrors":
        return cls(
            steering_delay_s=rng.uniform(0.0, 0.15),
            imu_delay_s=rng.uniform(0.0, 0.15),
            accel_delay_s=rng.uniform(-0.015, 0.015),
            speed_delay_s=rng.uniform(0.0, 0.15),
            steering_ratio=math.exp(rng.uniform(-0.2, 0.2)),
            steering_offset_rad=rng.uniform(-0.02, 0.02),
            speed_ratio=rng.uniform(0.98, 1.02),
            accel_bias_mps2=rng.normal(0.0, 0.2),
            gyro_bias_radps=rng.normal(0.0, 0.002),
            imu_ahead_m=rng.uniform(-0.2, 0.2),
            noise_scale=rng.uniform(0.5, 2.0),
        )


class Car(NamedTuple):
    """Pairs are (front, rear)."""

    mass_kg: float
    inertia_kgm2: float
    arms_m: Array
    height_m: float
    peak: Array
    stiffness_per_rad: Array
    shape: float  # Pacejka's C
    curvature: float  # Pacejka's E
    relaxation_m: float
    roll_rad_per_g: float
    play_rad: float
    brush: bool = False  # in the place of Pacejka's curve


class Route(NamedTuple):
    """At every tick."""

    speed_mps: Array
    wanted_mps2: Array  # the lateral acceleration that the driver aims at
    bank_mps2: Array


class Truth(NamedTuple):
    """At every tick. The accelerations are what a perfect IMU on the rolling body reads."""

    speed_mps: Array
    lateral_mps: Array
    yaw_rate_radps: Array
    yaw_accel_radps2: Array
    steering_rad: Array
    accel_x_mps2: Array
    accel_y_mps2: Array


@dataclass(frozen=True)
class Drive:
    seed: int
    surface: str
    car: Car
    truth: Truth
    errors: SensorErrors
    has_pose: bool
    parameters: dict[str, float]  # what the car's owner believes

    @property
    def usable(self) -> Array:
        """The most that each axle gives up to 0.15 rad."""
        return _friction(self.car, np.linspace(0.0, 0.15, 61)[:, None]).max(axis=0)

    @property
    def used(self) -> Array:
        """The most friction that has been used so far, at every tick."""
        truth = self.truth
        across_mps2 = truth.speed_mps * truth.yaw_rate_radps + np.gradient(
            truth.lateral_mps, TICK_S
        )
        return np.maximum.accumulate(np.hypot(across_mps2, truth.accel_x_mps2)) / G

    @property
    def sideslip_rad(self) -> Array:
        return np.arctan(self.truth.lateral_mps / self.truth.speed_mps)

    def samples(self) -> Iterator[Sample]:
        truth, errors = self.truth, self.errors
        time_s = TICK_S * np.arange(len(truth.speed_mps))
        rng = np.random.default_rng((self.seed, 1))

        def read(signal: Array, delay_s: float, std: float) -> list[float]:
            noise = errors.noise_scale * std * rng.standard_normal(len(time_s))
            return list((np.interp(time_s - delay_s, time_s, signal) + noise).tolist())

        accel_y = truth.accel_y_mps2 + errors.imu_ahead_m * truth.yaw_accel_radps2
        accel_delay_s = errors.imu_delay_s + errors.accel_delay_s
        steering = (truth.steering_rad + errors.steering_offset_rad) * errors.steering_ratio
        heading = TICK_S * (np.cumsum(truth.yaw_rate_radps) - truth.yaw_rate_radps / 2)
        velocity = (truth.speed_mps + 1j * truth.lateral_mps) * np.exp(1j * heading)
        position = TICK_S * (np.cumsum(velocity) - velocity / 2)
        rows = zip(
            time_s.tolist(),
            read(steering, errors.steering_delay_s, 3e-4),
            read(truth.speed_mps * errors.speed_ratio, errors.speed_delay_s, 0.03),
            read(truth.accel_x_mps2, accel_delay_s, 0.1),
            read(accel_y + errors.accel_bias_mps2, accel_delay_s, 0.1),
            read(truth.yaw_rate_radps + errors.gyro_bias_radps, errors.imu_delay_s, 0.005),
            read(position.real, errors.imu_delay_s, 0.02),
            read(position.imag, errors.imu_delay_s, 0.02),
            read(heading, errors.imu_delay_s, 0.002),
            strict=True,
        )
        for tick, (now_s, angle, speed, ax, ay, yaw_rate, *pose) in enumerate(rows):
            yield SteeringSample(now_s, angle)
            if tick % 2 == 0:
                yield SpeedSample(now_s, speed)
            if self.has_pose and tick % 5 == 0:
                yield PoseSample(now_s, *pose)
            yield ImuSample(now_s, (ax, ay, G), (0.0, 0.0, yaw_rate))


def random_drives(
    seeds: Sequence[int], duration_s: float = 40.0, tires: str = "Pacejka"
) -> list[Drive]:
    """The seeds take the surfaces in turn, and every fourth car has a pose."""
    rngs = [np.random.default_rng(seed) for seed in seeds]
    surfaces = [list(SURFACES)[seed % len(SURFACES)] for seed in seeds]
    cars = [_random_car(rng, surface) for rng, surface in zip(rngs, surfaces, strict=True)]
    cars = [_with_tires(car, tires) for car in cars]
    routes = [_random_route(rng, car, duration_s) for rng, car in zip(rngs, cars, strict=True)]
    return [
        Drive(seed, surface, car, truth, SensorErrors.random(rng), seed % 4 == 0, _told(rng, car))
        for seed, surface, car, truth, rng in zip(
            seeds, surfaces, cars, _drive(cars, routes), rngs, strict=True
        )
    ]


def _random_car(rng: np.random.Generator, surface: str) -> Car:
    peak, stiffness = (math.exp(rng.uniform(*np.log(r))) for r in SURFACES[surface])
    mass_kg, wheelbase_m, share = rng.uniform((1000.0, 2.4, 0.4), (2600.0, 3.1, 0.55))
    arms_m = wheelbase_m * np.array((share, 1 - share))
    return Car(
        mass_kg=mass_kg,
        inertia_kgm2=mass_kg * arms_m.prod() * rng.uniform(0.85, 1.1),
        arms_m=arms_m,
        height_m=rng.uniform(0.4, 0.7),
        peak=peak * np.array((rng.uniform(0.9, 1.0), 1.0)),
        stiffness_per_rad=stiffness * np.array((rng.uniform(0.6, 1.0), 1.0)),
        shape=rng.uniform(1.05, 1.5),
        curvature=rng.uniform(-1.5, 0.3),
        relaxation_m=rng.uniform(0.2, 0.6),
        roll_rad_per_g=rng.uniform(0.02, 0.09),
        play_rad=rng.uniform(0.0, 0.001),
    )


def _with_tires(car: Car, tires: str) -> Car:
    if tires != "truck":
        return car._replace(brush=tires == "brush")
    return car._replace(
        mass_kg=_TRUCK_MASS * car.mass_kg,
        inertia_kgm2=_TRUCK_MASS * _TRUCK_SIZE**2 * car.inertia_kgm2,
        arms_m=_TRUCK_SIZE * car.arms_m,
        height_m=_TRUCK_SIZE * car.height_m,
        peak=_TRUCK_PEAK * car.peak,
        stiffness_per_rad=1 / (1 / car.stiffness_per_rad + _TRUCK_COMPLIANCE_RAD),
        brush=True,
    )


def _told(rng: np.random.Generator, car: Car) -> dict[str, float]:
    shift_m = rng.uniform(-0.08, 0.08)
    return {
        "vehicle.mass_kg": float(car.mass_kg),
        "vehicle.yaw_inertia_kgm2": float(car.inertia_kgm2 * rng.uniform(0.85, 1.15)),
        "vehicle.cog_to_front_m": float(car.arms_m[0] + shift_m),
        "vehicle.cog_to_rear_m": float(car.arms_m[1] - shift_m),
    }


def _random_route(rng: np.random.Generator, car: Car, duration_s: float) -> Route:
    """Straights, bends and weaves that take between 15 and 90 % of the grip at most."""
    time_s = np.arange(0.0, duration_s, TICK_S)
    most_mps2 = max(rng.uniform(0.15, 0.9) * car.peak.min() * G, 1.2)
    wanted, start_s = np.zeros(len(time_s)), rng.uniform(1.0, 3.0)
    while start_s < duration_s:
        length_s, height = rng.uniform(3.0, 8.0), rng.choice((-1, 1)) * rng.uniform(0.6, 1.0)
        cycles = rng.choice((0, 0, 1, 2))
        phase = (time_s - start_s) / length_s
        piece = np.sin(2 * np.pi * cycles * phase) if cycles else 1.0
        wanted += most_mps2 * height * piece * ((phase > 0) & (phase < 1))
        start_s += length_s + rng.uniform(0.0, 4.0)
    usual_mps, period_s = rng.uniform(8.0, 28.0), rng.uniform(15.0, 40.0)
    swing_mps = min(rng.uniform(0.0, 0.3) * usual_mps, 0.03 * car.peak[0] * G * period_s)
    speed = usual_mps + swing_mps * np.sin(2 * np.pi * (time_s / period_s + rng.random()))
    bank = gaussian_filter1d(rng.standard_normal(len(time_s)), 2.0 / TICK_S, mode="wrap")
    bank *= rng.uniform(0.0, 0.025) * G / bank.std()
    return Route(speed, gaussian_filter1d(wanted, rng.uniform(0.15, 0.6) / TICK_S), bank)


def _friction(car: Car, slip_rad: Array) -> Array:
    z = slip_rad * car.stiffness_per_rad / (car.shape * car.peak)
    bent = z - car.curvature * (z - np.arctan(z))
    sticking = np.maximum(1 - np.abs(z) * car.shape / 3, 0.0)
    brush = np.sign(z) * (1 - sticking**3)
    return np.asarray(car.peak * np.where(car.brush, brush, np.sin(car.shape * np.arctan(bent))))


def _drive(cars: list[Car], routes: list[Route]) -> list[Truth]:
    """All cars at once: the last axis of every array runs over them."""
    car = Car(*(np.stack(field, axis=-1) for field in zip(*cars, strict=True)))  # type: ignore[arg-type]
    route = Route(*(np.stack(field, axis=-1) for field in zip(*routes, strict=True)))
    (front_m, rear_m), wheelbase_m = car.arms_m, car.arms_m.sum(axis=0)
    understeer_rad_per_g = 1 / car.stiffness_per_rad[0] - 1 / car.stiffness_per_rad[1]
    lateral, yaw_rate, column, wheels, roll, roll_rate = np.zeros((6, len(cars)))
    slips, step_s, rows = np.zeros((2, len(cars))), TICK_S / SUBSTEPS, []
    pushes = np.gradient(route.speed_mps, TICK_S, axis=0)
    for speed, wanted, bank, push in zip(*route, pushes, strict=True):
        aim = wanted * (wheelbase_m / speed**2 + understeer_rad_per_g / G)
        # Countersteering keeps the car from spinning.
        aim += 0.2 * (wanted / speed - yaw_rate)
        shift = car.height_m * push / G
        loads = G * np.array((rear_m - shift, front_m + shift)) / wheelbase_m
        loads *= np.sqrt(1 - (push / (G * car.peak)) ** 2)
        for substep in range(SUBSTEPS):
            front, rear = loads * _friction(car, slips)
            front *= np.cos(wheels)
            yaw_accel = (front_m * front - rear_m * rear) * car.mass_kg / car.inertia_kgm2
            if substep == 0:
                felt = push - lateral * yaw_rate, front + rear + G * roll
                rows.append((speed, lateral, yaw_rate, yaw_accel, column, *felt))
            lateral = lateral + step_s * (front + rear + bank - speed * yaw_rate)
            yaw_rate = yaw_rate + step_s * yaw_accel
            lean = car.roll_rad_per_g * (front + rear) / G
            roll_rate = roll_rate + step_s * (100.0 * (lean - roll) - 8.0 * roll_rate)
            roll = roll + step_s * roll_rate
            column = column + step_s * (aim - column) / 0.1
            wheels = column + np.clip(wheels - column, -car.play_rad / 2, car.play_rad / 2)
            courses = np.arctan((lateral + np.array((front_m, -rear_m)) * yaw_rate) / speed)
            steady = np.array((wheels - courses[0], -courses[1]))
            slips = steady + (slips - steady) * np.exp(-step_s * speed / car.relaxation_m)
    return [Truth(*signals) for signals in np.transpose(rows, (2, 1, 0))]
