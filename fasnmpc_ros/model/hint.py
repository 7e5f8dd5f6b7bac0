"""Word of the road ahead, from a camera, a weather service, another car or the operator."""

import math
from typing import NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.trajectory import MAX_COORDINATE_M

MAX_HINTED_FRICTION = 3.0


class GripHint(NamedTuple):
    """The friction in a disc is said to lie in a range, for `lasts_s` after the stamp."""

    stamp_s: float
    lowest: float
    highest: float
    lasts_s: float
    x_m: float = 0.0
    y_m: float = 0.0
    radius_m: float = math.inf

    def check(self) -> None:
        """Raise an InputError that names the field at fault. A comparison with NaN is false."""
        for name, value in self._asdict().items():
            if isinstance(value, bool) or not hasattr(value, "__float__"):
                raise InputError(f"a grip hint's {name} must be a number, not {value!r}")
        most = MAX_HINTED_FRICTION
        for name, holds, rule in (
            ("stamp_s", math.isfinite(self.stamp_s), "be finite"),
            ("lowest", 0 <= self.lowest <= most, f"lie between 0 and {most:g}"),
            ("highest", self.lowest <= self.highest > 0, "be positive, and not below lowest"),
            ("highest", self.highest <= most, f"be at most {most:g}"),
            ("lasts_s", self.lasts_s > 0, "be positive"),
            ("x_m", abs(self.x_m) < MAX_COORDINATE_M, "be a finite coordinate"),
            ("y_m", abs(self.y_m) < MAX_COORDINATE_M, "be a finite coordinate"),
            ("radius_m", self.radius_m > 0, "be positive"),
        ):
            if not holds:
                raise InputError(f"a grip hint's {name} must {rule}, not {getattr(self, name)}")
