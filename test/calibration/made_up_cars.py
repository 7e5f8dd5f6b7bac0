"""Logs of made-up cars, whose sensors have known errors. Written apart from the product.

The cars have what the calibration's model lacks: Pacejka tires with relaxation, a body that rolls
and pitches with a lag, wheel slip, and a road with bank and slope.
"""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from fasnmpc_ros import Command, ImuSample, PoseSample, SpeedSample, SteeringSample, WheelSample

G, STEP_S, COMMAND_S = 9.81, 0.004, 0.04
FACTORS = {"g": 9.80665, "deg/s": math.pi / 180, "deg": math.pi / 180, "km/h": 1 / 3.6}
FACTORS |= {"mph": 0.44704, "m/s2": 1.0, "rad/s": 1.0, "rad": 1.0, "m/s": 1.0}


@dataclass
class Car:
    """`given` is what its user knows, and `truth` what the calibration should find."""

    seed: int = 0
    wheelbase_m: float = 2.8
    friction: float = 1.0
    seconds: float = 90.0
    rate_hz: float = 100.0
    turning: float = 0.5  # share of the friction
    speeding: float = 1.0
    pose: bool = False
    wheels: bool = False
    commands: bool = False
    truth: dict = field(default_factory=dict)

    def __post_init__(self):
        rng = np.random.default_rng([self.seed, 0])
        size = self.wheelbase_m / 2.8
        self.front_m = self.wheelbase_m * rng.uniform(0.4, 0.55)
        self.rear_m = self.wheelbase_m - self.front_m
        self.gyration_m2 = self.front_m * self.rear_m * rng.uniform(0.85, 1.15)
        mass_kg = 1800 * size**2.9
        self.given = {
            "vehicle.mass_kg": mass_kg,
            "vehicle.yaw_inertia_kgm2": mass_kg * self.front_m * self.rear_m,
            "vehicle.cog_to_front_m": self.front_m,
            "vehicle.cog_to_rear_m": self.rear_m,
            "vehicle.max_steering_rate_radps": 1.0 / size,
            "estimator.min_speed_mps": 4.0 * math.sqrt(size),
        }
        self.truth = {
            "sensors.accel_unit": "m/s2", "sensors.gyro_unit": "rad/s",
            "sensors.speed_unit": "m/s", "sensors.steering_unit": "rad",
            "sensors.imu_rpy_deg": (0.0, 0.0, 0.0), "sensors.imu_signs": (1.0, 1.0, 1.0),
            "sensors.steering_ratio": 1.0, "sensors.steering_offset_rad": 0.0,
            "sensors.steering_delay_s": 0.0, "sensors.imu_delay_s": 0.0,
            "sensors.speed_delay_s": 0.0, "vehicle.wheel_radius_m": 0.33 * size,
            "sensors.accel_std_mps2": 0.15, "sensors.gyro_std_radps": 0.004,
            "sensors.speed_std_mps": 0.03, "actuators.dead_time_s": 0.0,
            "actuators.steering_lag_s": 0.05, "actuators.drive_dead_time_s": 0.0,
            "actuators.drive_lag_s": 0.1, **self.truth,
        }  # fmt: skip


def random_car(seed, seconds=300.0):
    """Any size, road and set of sensors, with several errors at once."""
    rng = np.random.default_rng([seed, 1])

    def pick(*options):
        return options[rng.integers(len(options))]

    unit = pick("rad", "deg")
    truth = {
        "sensors.accel_unit": pick("m/s2", "m/s2", "g"),
        "sensors.gyro_unit": pick("rad/s", "rad/s", "deg/s"),
        "sensors.speed_unit": pick("m/s", "m/s", "km/h", "mph"),
        "sensors.steering_unit": unit,
        "sensors.imu_rpy_deg": (pick(0.0, 0.0, 180.0), 0.0, pick(0.0, 0.0, 90.0, 180.0, -90.0)),
        "sensors.steering_ratio": pick(1, 1, -1) * pick(1, 15) * rng.uniform(0.75, 1.3),
        "sensors.steering_offset_rad": rng.uniform(-0.02, 0.02),
        "sensors.accel_std_mps2": rng.uniform(0.05, 0.6),
        "sensors.gyro_std_radps": rng.uniform(0.002, 0.015),
        **{f"sensors.{n}_delay_s": rng.uniform(0, 0.15) for n in ("steering", "imu", "speed")},
        **{f"actuators.{n}_s": rng.uniform(0, 0.25) for n in ("dead_time", "drive_dead_time")},
        **{f"actuators.{n}_lag_s": rng.uniform(0.02, 0.3) for n in ("steering", "drive")},
    }
    return Car(
        seed, pick(0.33, 0.33, 0.9, 2.5, 2.8, 3.4), pick(1.0, 1.0, 0.7, 0.35), seconds,
        pick(50.0, 100.0, 200.0), rng.uniform(0.3, 0.7), 1.0, *(rng.random(3) < 0.5), truth,
    )  # fmt: skip


def _wander(rng, time_s, low_hz, high_hz):
    """A smooth signal of about unit size."""
    rates = 2 * np.pi * np.geomspace(low_hz, high_hz, 7) * rng.uniform(0.85, 1.15, 7)
    return np.sin(np.outer(time_s, rates) + rng.uniform(0, 7, 7)).sum(axis=1) / 3.5


def _actuated(time_s, command, dead_s, lag_s):
    held = command[((time_s - dead_s).clip(0) / COMMAND_S + 1e-6).astype(int)].tolist()
    share, out = -math.expm1(-STEP_S / lag_s), [held[0]]
    for target in held[:-1]:
        out.append(out[-1] + share * (target - out[-1]))
    return np.array(out)


def drive(car):
    """The true signals by name, each at every step, and the commands as rows."""
    rng, truth, length_m = np.random.default_rng([car.seed, 2]), car.truth, car.wheelbase_m
    root = math.sqrt(length_m / 2.8)
    time_s = np.arange(0, car.seconds, STEP_S)
    sent_s = np.arange(0, car.seconds + COMMAND_S, COMMAND_S)
    rear_stiffness = rng.uniform(9, 22) * car.friction**0.5 * root**0.5
    front_stiffness = rear_stiffness / rng.uniform(1.05, 1.6)
    car.stiffnesses = front_stiffness, rear_stiffness
    slow = 5.5 * np.sin(2 * np.pi * sent_s / 55 + rng.uniform(0, 7))
    surges = 2.0 * root * car.friction * _wander(rng, sent_s, 0.04 / root, 0.22 / root)
    wished = root * 13 + car.speeding * (root * slow + surges)
    accel_command = np.gradient(wished, COMMAND_S)
    accel_command += car.speeding * 0.3 * car.friction * np.sign(_wander(rng, sent_s, 0.2, 0.6))
    times = truth["actuators.drive_dead_time_s"], truth["actuators.drive_lag_s"]
    drift = np.cumsum(accel_command) * COMMAND_S + wished[0] - wished
    accel_command -= np.convolve(np.gradient(drift, COMMAND_S), np.hanning(151) / 75, "same")
    speeding = _actuated(time_s, accel_command, *times)
    speed = (wished[0] + np.cumsum(speeding) * STEP_S).clip(2.5 * root)
    lateral = G * car.turning * car.friction * _wander(rng, sent_s, 0.05 / root, 0.9 / root)
    understeer = (1 / front_stiffness - 1 / rear_stiffness) / G
    per_accel = length_m / np.interp(sent_s, time_s, speed) ** 2 + understeer
    steering_command = (lateral * per_accel).clip(-0.45, 0.45)
    times = truth["actuators.dead_time_s"], truth["actuators.steering_lag_s"]
    steering = _actuated(time_s, steering_command, *times)
    bank, slope = (0.2 * _wander(rng, time_s, 0.005, 0.06) for _ in range(2))

    def tire(slip, stiffness):
        return car.friction * math.sin(1.3 * math.atan(stiffness * slip / 1.3 / car.friction))

    vy = yaw_rate = yaw = front = rear = roll = pitch = 0.0
    position, rows, relaxation_m = 0j, [], 0.12 * length_m
    roll_gain, pitch_gain = rng.uniform(0, 0.08), rng.uniform(0, 0.04)
    for v, dv, delta, pull in zip(
        *(a.tolist() for a in (speed, speeding, steering, bank)), strict=True
    ):
        share = -math.expm1(-STEP_S * v / relaxation_m)
        front += share * (delta - math.atan((vy + car.front_m * yaw_rate) / v) - front)
        rear += share * (-math.atan((vy - car.rear_m * yaw_rate) / v) - rear)
        front_mps2 = G * car.rear_m / length_m * tire(front, front_stiffness) * math.cos(delta)
        rear_mps2 = G * car.front_m / length_m * tire(rear, rear_stiffness)
        front_mps2 *= 1 - 0.2 * dv / G
        rear_mps2 *= 1 + 0.2 * dv / G
        ax, ay = dv - vy * yaw_rate, front_mps2 + rear_mps2
        yaw_accel = (car.front_m * front_mps2 - car.rear_m * rear_mps2) / car.gyration_m2
        roll += STEP_S / 0.06 * (roll_gain * ay - roll)
        pitch += STEP_S / 0.06 * (pitch_gain * ax - pitch)
        rows.append((ax + pitch, ay + roll, yaw_rate, yaw_accel, position.real, position.imag, yaw))
        position += STEP_S * complex(v, vy) * cmath.exp(1j * (yaw + STEP_S * yaw_rate / 2))
        yaw += STEP_S * (yaw_rate + STEP_S * yaw_accel / 2)
        yaw_rate += STEP_S * yaw_accel
        vy += STEP_S * (ay - pull - v * yaw_rate)
    names = "ax", "ay", "yaw_rate", "yaw_accel", "x", "y", "yaw"
    signals = dict(zip(names, np.transpose(rows), strict=True))
    lever_m = rng.normal(0, 0.05 * length_m)
    signals["ax"] = signals["ax"] + slope - lever_m * signals["yaw_rate"] ** 2
    signals["ay"] = signals["ay"] + lever_m * signals["yaw_accel"]
    signals["rim"] = speed * (1 + rng.uniform(0.01, 0.04) * speeding / G)
    signals.update(t=time_s, speed=speed, steering=steering)
    return signals, np.column_stack((sent_s, steering_command, accel_command))


def log_of(car):
    """Its samples and commands, in the order of their stamps."""
    (signals, sent), truth = drive(car), car.truth
    rng = np.random.default_rng([car.seed, 3])
    stamp_s = np.arange(0, car.seconds, 1 / car.rate_hz)

    def read(name, sensor, std=0.0, bias=0.0):
        delay_s = truth.get(f"sensors.{sensor}_delay_s", 0.0)
        values = np.interp(stamp_s - delay_s, signals["t"], signals[name])
        return values + rng.normal(0, bias) + rng.normal(0, std, len(stamp_s))

    def rows(*columns):
        return zip(stamp_s.tolist(), *(column.tolist() for column in columns), strict=True)

    accel_std, gyro_std, speed_std = (
        truth[f"sensors.{name}"] for name in ("accel_std_mps2", "gyro_std_radps", "speed_std_mps")
    )
    x_sign, y_sign, yaw_sign = truth["sensors.imu_signs"]
    accel = rng.normal((0, 0, G), accel_std, (len(stamp_s), 3))
    accel[:, 0] += x_sign * read("ax", "imu", bias=0.15)
    accel[:, 1] += y_sign * read("ay", "imu", bias=0.15)
    gyro = rng.normal(0, gyro_std, (len(stamp_s), 3))
    gyro[:, 2] += yaw_sign * read("yaw_rate", "imu", bias=0.003)
    to_sensor = Rotation.from_euler("xyz", truth["sensors.imu_rpy_deg"], degrees=True).inv()
    accel = to_sensor.apply(accel) / FACTORS[truth["sensors.accel_unit"]]
    gyro = to_sensor.apply(gyro) / FACTORS[truth["sensors.gyro_unit"]]
    steering = read("steering", "steering", 3e-4) + truth["sensors.steering_offset_rad"]
    steering *= truth["sensors.steering_ratio"] / FACTORS[truth["sensors.steering_unit"]]
    log = [SteeringSample(*row) for row in rows(steering)]
    if car.wheels:
        rear = read("rim", "speed", speed_std) / truth["vehicle.wheel_radius_m"]
        log += [WheelSample(t, math.nan, radps) for t, radps in rows(rear)]
    else:
        speed = read("speed", "speed", speed_std) / FACTORS[truth["sensors.speed_unit"]]
        log += [SpeedSample(*row) for row in rows(speed)]
    if car.pose:
        x_m, y_m = (read(name, "pose", 0.007 * car.wheelbase_m) for name in "xy")
        yaw = np.angle(np.exp(1j * read("yaw", "pose", 0.002, 0.01)))
        log += [PoseSample(*row) for row in rows(x_m, y_m, yaw)][:: round(car.rate_hz / 25)]
    if car.commands:
        log += [Command(t, angle, *[math.nan] * 4, accel) for t, angle, accel in sent.tolist()]
    log += [ImuSample(t, tuple(a), tuple(w)) for t, a, w in rows(accel, gyro)]
    return sorted(log, key=lambda entry: entry.stamp_s)
