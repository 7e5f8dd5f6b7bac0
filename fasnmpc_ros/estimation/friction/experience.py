"""What the driving has shown of the road, whichever filter learns the curve from it."""

import math

from fasnmpc_ros.estimation.friction.excitation import TurnGate
from fasnmpc_ros.estimation.friction.posterior import Evidence, Slide
from fasnmpc_ros.estimation.friction.roads import roads_of
from fasnmpc_ros.estimation.friction.tire_bank import CurveMoments
from fasnmpc_ros.estimation.friction.utilisation import Utilisation
from fasnmpc_ros.estimation.steps import Step
from fasnmpc_ros.settings.parameters import Settings

# Friction is known once the car has used this much of it for this long.
_KNOWN_FROM, _KNOWN_AFTER_S = 0.075, 0.7
# Fitted on random cars. Without a pose, slip is seen only through the accelerometer.
_FORCE_ERROR, _UNAIDED_FORCE_ERROR = 0.04, 0.18
_DRY_FROM = 0.55  # physical: snow never gives this, and a wet road is hardly softer than a dry one
_NEW_STIFFNESS = 0.15  # statistical: as a share, about the error of its estimate
_AT_THE_LIMIT = 0.88  # fitted: of the peak; a filter's passing doubt of a dry road gives 0.85
_FIRMER = 1.5  # physical: asphalt is two to three times as stiff as snow
_BEYOND_PEAK = 1.2  # fitted: what was used beyond this share of the peak, was used on another road


class Experience:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.gate = TurnGate(settings)
        self.utilisation = Utilisation()
        self.roads = roads_of(settings.vehicle)
        self.cornered_s = 0.0
        self.aided = False
        self._slide: Slide | None = None
        self._wheels_gave_way = False
        self._reviewed_s = 0.0  # by the utilisation's clock

    @property
    def known(self) -> bool:
        return self.cornered_s >= _KNOWN_AFTER_S and self.gate.blind <= 0.5

    def add(self, step: Step) -> None:
        self.aided = step.pose_variance < math.inf
        self.gate.step(step)
        self.utilisation.add(step.motion, step.fresh)
        if self.gate.open and self.utilisation.cornering > _KNOWN_FROM:
            self.cornered_s += step.motion.step_s

    def felt_otherwise(self) -> None:
        """The wheels' slip has shown a slippery road."""
        self.gate.note_feeling()
        self._wheels_gave_way = True
        self.cornered_s = max(self.cornered_s, _KNOWN_AFTER_S)

    def restart(self) -> None:
        self.utilisation.forget()
        self.cornered_s = 0.0
        self._slide = None

    def review(self, peak: float, stiffness_per_rad: float) -> bool:
        """Compare with a filter's estimate. True if that has shown the car's own dry stiffness."""
        utilisation = self.utilisation
        if utilisation.used > _BEYOND_PEAK * peak > utilisation.using:
            utilisation.forget()
        self._review_slide(peak, stiffness_per_rad)
        self._reviewed_s = utilisation.time_s
        own_per_rad = self.roads[0].stiffness_per_rad
        new = abs(math.log(stiffness_per_rad / own_per_rad)) > _NEW_STIFFNESS
        if new and self.gate.open and min(utilisation.cornering, peak) > _DRY_FROM:
            self.roads = roads_of(self._settings.vehicle, stiffness_per_rad)
            return True
        return False

    def evidence(self, curve: CurveMoments, lost: bool = False) -> Evidence:
        return Evidence(
            curve,
            self.roads,
            self.utilisation,
            1.0 if lost else self.gate.blind,
            _FORCE_ERROR
            if self.aided and self._settings.sensors.imu_source == "imu"
            else _UNAIDED_FORCE_ERROR,
            self._settings.estimator.surface_change_rate_hz,
            self._slide,
        )

    def _review_slide(self, peak: float, stiffness_per_rad: float) -> None:
        utilisation, slide = self.utilisation, self._slide
        cornered_at_limit = self.gate.open and utilisation.cornering > _AT_THE_LIMIT * peak
        if cornered_at_limit or self._wheels_gave_way:
            level = max(peak, utilisation.using)
            lasted_s = (slide.lasted_s if slide else 0.0) + utilisation.time_s - self._reviewed_s
            if self._wheels_gave_way:
                lasted_s = math.inf
            self._slide = Slide(level, stiffness_per_rad, utilisation.time_s, lasted_s)
        elif slide and (
            utilisation.using > _BEYOND_PEAK * slide.friction
            or stiffness_per_rad > _FIRMER * slide.stiffness_per_rad
        ):
            self._slide = None
        elif slide and peak < slide.friction:
            # The road has since been found worse, and it is that road which must be disproved.
            self._slide = slide._replace(friction=peak, stiffness_per_rad=stiffness_per_rad)
        self._wheels_gave_way = False
