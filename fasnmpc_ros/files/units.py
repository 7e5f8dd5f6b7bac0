"""The units that sensors and tables come in, as factors to SI."""

import math

_DEGREE = math.pi / 180
CLOCK = "hhmmss"  # a time of day written as one number; its factor applies once it is in seconds

# The first of each quantity is its SI unit.
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, CLOCK: 1.0},
    "flag": {},
    "length": {"m": 1.0, "cm": 0.01, "mm": 1e-3, "ft": 0.3048},
    "angle": {"rad": 1.0, "deg": _DEGREE},
    "speed": {
        "m/s": 1.0,
        "mps": 1.0,
        "km/h": 1 / 3.6,
        "kph": 1 / 3.6,
        "kmh": 1 / 3.6,
        "mph": 0.44704,
        "knots": 1852 / 3600,
    },
    "acceleration": {"m/s2": 1.0, "mps2": 1.0, "m/s/s": 1.0, "g": 9.80665},
    "rate": {
        "rad/s": 1.0,
        "radps": 1.0,
        "deg/s": _DEGREE,
        "dps": _DEGREE,
        "degps": _DEGREE,
        "rpm": math.pi / 30,
    },
}

_SPELLINGS = (
    ("\u00b0", "deg"), ("\u00ba", "deg"), ("\u00b2", "2"), ("\u00b5", "u"), ("\u03bc", "u"),
    ("^", ""), (" ", ""), ("degrees", "deg"), ("radians", "rad"), ("seconds", "s"), ("/sec", "/s"),
    ("degree", "deg"), ("grad", "deg"), ("/hr", "/h"), ("**", ""), ("*", ""), ("/s/s", "/s2"),
    ("/ss", "/s2"), ("ms-2", "m/s2"), ("ms-1", "m/s"), ("s-1", "/s"), ("1/min", "rpm"),
    # Volkswagen's CAN databases.
    ("unit_", ""), ("kilometerperhour", "km/h"), ("meterperseconsquar", "m/s2"),
    ("degreofarcpersecon", "deg/s"), ("degreofarc", "deg"),
    ("forceofgravi", "g"),
)  # fmt: skip


def unit_factor(quantity: str, unit: str) -> float | None:
    """None if that is no known spelling of a unit of this quantity."""
    unit = unit.lower()
    for written, plain in _SPELLINGS:
        unit = unit.replace(written, plain)
    return UNITS[quantity].get(unit)
