"""The dead times and lags of steering and drive, from the commands in a recording."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.delays import DELAY_LIMITS
from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.findings import BAND_SIGMAS, Comparison, Finding, is_allowed, measured
from fasnmpc_ros.calibration.motion import Motion, Raw, axle_mean, fine_width_s, rolling_mps
from fasnmpc_ros.calibration.response import Follower, Response, fit_response
from fasnmpc_ros.calibration.series import (
    Grid,
    above,
    known,
    later,
    rate,
    shiftable,
    size_of,
    smooth,
)
from fasnmpc_ros.model.signals import Array, Command
from fasnmpc_ros.settings.parameters import Settings

_STEERING = "actuators.dead_time_s", "actuators.steering_lag_s"
_DRIVE = "actuators.drive_dead_time_s", "actuators.drive_lag_s"
_RECORD = "Record the commands too, while the car obeys them."
_STEPS = "Send small, sudden {} commands, while the car obeys them."
_COPY = "The signal is a copy of the command, or the command of it. Record a measured one, engaged."
_AT_LIMIT = 0.85
_LIMIT_LASTS_S = 0.7


class _Channel(NamedTuple):
    """A command, and the signal that should follow it."""

    title: str
    unit: str
    command: Array
    signal: Array
    sensor_delay: str  # the parameter
    width_s: float


def find_actuators(
    raw: Raw, motion: Motion, delays: list[Finding], given: Settings, settings: Settings
) -> tuple[list[Finding], list[Comparison]]:
    """`settings` holds what has been calibrated so far, and `delays` the sensors' delays."""
    grid, sensor_delays = raw.grid, {found.name: found for found in delays}
    given = given.updated(dict(zip(_DRIVE, given.actuators.drive_delays_s, strict=True)))
    settings = settings.updated({name: given.values()[name] for name in _DRIVE})
    findings, comparisons = [], []
    for names, channels, what in (
        (_STEERING, _steering_channels(grid, motion, settings), "steering"),
        (_DRIVE, _drive_channels(raw, motion, settings), "speed or acceleration"),
    ):
        channel, response, advice = _best(channels, _STEPS.format(what))
        if not (channel and response):
            findings += [Finding(name, given.values()[name], advice=advice) for name in names]
            continue
        if names == _STEERING:
            response = _without_ramp(response, grid)
        sensor = sensor_delays[channel.sensor_delay]
        pair = _findings(names, channel, response, sensor, given, advice)
        findings += pair
        after = settings.updated({found.name: found.value for found in pair if found.determined})
        comparisons.append(_comparison(names, channel, response, grid, given, after))
    return findings, comparisons


def _field(grid: Grid, name: str) -> Array:
    return grid.held(Command, Command._fields.index(name))


def _steering_channels(grid: Grid, motion: Motion, settings: Settings) -> list[_Channel]:
    command, width_s = _field(grid, "steering_rad"), fine_width_s(settings) / 2
    # At its rate limit the steering is no lag. A limit that it clearly exceeds is not its own.
    used = np.abs(rate(smooth(motion.steering, width_s))) / settings.vehicle.max_steering_rate_radps
    limited = (used > _AT_LIMIT) & (size_of(used[used > _AT_LIMIT]) < 1 / _AT_LIMIT)
    signal = motion.steering + shiftable(np.where(limited, np.nan, 0.0), _LIMIT_LASTS_S)
    delay = "sensors.steering_delay_s"
    return [_Channel("Steering command", "rad", command, signal, delay, width_s)]


def _drive_channels(raw: Raw, motion: Motion, settings: Settings) -> list[_Channel]:
    """All as accelerations, so that their fits can be compared."""
    grid, width_s = raw.grid, fine_width_s(settings)
    rolling = 0 * above(smooth(motion.speed, width_s), rolling_mps(settings) / 2)
    wheels = axle_mean(_field(grid, "front_wheel_radps"), _field(grid, "rear_wheel_radps"))
    speeding, by_speed = rate(motion.speed) + rolling, "sensors.speed_delay_s"
    felt = motion.accel_x + rolling, "sensors.imu_delay_s"
    if not size_of(motion.accel_x):
        felt = speeding, by_speed
    options = {
        "acceleration": (_field(grid, "acceleration_mps2"), *felt, width_s),
        "speed": (rate(_field(grid, "speed_mps")), speeding, by_speed, 1.5 * width_s),
    }
    if "wheels" in raw.speeds:
        radius_m = settings.vehicle.wheel_radius_m
        rims = radius_m * rate(raw.speeds["wheels"]) + rolling
        options["wheel_speeds"] = radius_m * rate(wheels), rims, by_speed, 1.5 * width_s
    return [
        _Channel(f"Drive command ({name})", "m/s2", *option)
        for name, option in options.items()
        if settings.actuators.drive in (name, "unknown")
    ]


def _best(channels: list[_Channel], advice: str) -> tuple[_Channel | None, Response | None, str]:
    """The channel that the car follows, with what to do for a better answer."""
    sent = [channel for channel in channels if np.isfinite(channel.command).any()]
    fits = [(c, fit_response(c.command, c.signal, c.width_s)) for c in sent]
    followed = [(channel, response) for channel, response in fits if response]
    if not followed:
        return None, None, advice if sent else _RECORD
    channel, response = min(followed, key=lambda pair: pair[1].total_s.std)
    # No actuator acts before its command, and none is exactly as quick.
    total_s, total_std = response.total_s
    if total_s < -BAND_SIGMAS * total_std or (total_s < 0.002 and response.unexplained < 0.01):
        return None, None, _COPY
    for _, other in followed:
        apart_s = abs(other.total_s.value - response.total_s.value)
        if apart_s > 0.02 + BAND_SIGMAS * math.hypot(other.total_s.std, response.total_s.std):
            return None, None, "The car seems to follow several fields: set actuators.drive."
    return channel, response, advice


def _without_ramp(response: Response, grid: Grid) -> Response:
    """A steering without lag that is also sent a rate takes a period to get there by design."""
    column = Command._fields.index("steering_rate_radps")
    steps_s = np.concatenate([np.diff(known(e, Command, column)[0]) for e in grid.excerpts])
    if not len(steps_s) or response.lag_s.value > (half_period_s := float(np.median(steps_s)) / 2):
        return response
    return response._replace(
        total_s=response.total_s._replace(value=response.total_s.value - half_period_s),
        lag_s=response.lag_s._replace(value=0.0),
    )


def _findings(
    names: tuple[str, str],
    channel: _Channel,
    response: Response,
    sensor: Finding,
    given: Settings,
    advice: str,
) -> list[Finding]:
    remark = f"{channel.title} against the measured signal."
    sensor_s = sensor.value if sensor.determined else sensor.given
    if not sensor.determined:
        remark += f" It includes any error of {sensor.name}."
    total = response.total_s.widened((sensor.std or 0.0) * sensor.determined)
    total_s = max(total.value - sensor_s, 0.0)
    lag = response.lag_s._replace(value=min(response.lag_s.value, total_s))
    dead = Estimate(total_s - lag.value, total.std).widened(lag.std)
    # They spoil the control, but not the estimates of a replay.
    limits = DELAY_LIMITS._replace(serious_error=math.inf)
    pair = [
        measured(name, given, estimate, limits, remark, advice)
        for name, estimate in zip(names, (dead, lag), strict=True)
    ]
    # Slow commands show the sum alone. One part without the other would spoil that sum.
    is_news = abs(total_s - sum(found.given for found in pair)) > BAND_SIGMAS * total.std
    fits_range = all(is_allowed(found.name, found.value) for found in pair)
    determined = fits_range and (is_news or all(found.determined for found in pair))
    return [replace(found, determined=determined) for found in pair]


def _comparison(
    names: tuple[str, str],
    channel: _Channel,
    response: Response,
    grid: Grid,
    before: Settings,
    after: Settings,
) -> Comparison:
    follower, rows = Follower(channel.command, channel.width_s), response.rows
    measured_now = smooth(channel.signal, channel.width_s)[rows]

    def pair(settings: Settings) -> tuple[Array, Array]:
        dead_s, lag_s, sensor_s = (settings.values()[n] for n in (*names, channel.sensor_delay))
        expected = response.gain * later(follower.output(dead_s + lag_s, lag_s**2), rows, -sensor_s)
        return measured_now, expected + np.mean(measured_now - expected)

    labels = "measured", "from the command"
    stamp_s = grid.stamp_s[rows]
    return Comparison(channel.title, channel.unit, labels, stamp_s, pair(before), pair(after))
