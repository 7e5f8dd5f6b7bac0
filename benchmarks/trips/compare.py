"""Drives each trip with our tracker and with a plain one, and counts those that we lose."""

from typing import Any, NamedTuple

from benchmarks.trips.draw import Trip, draw_trip
from benchmarks.trips.drive import Outcome, drive_trip
from benchmarks.trips.pursuit import PurePursuit
from benchmarks.trips.troubles import with_troubles

FIRST_TRIP = 8000  # the trips before it have served to find faults
ARRIVED_WHEELBASES = 0.5
_WORSE_FACTOR, _WORSE_WHEELBASES = 2.0, 0.05


class Pair(NamedTuple):
    trip: Trip
    ours: Outcome
    plain: Outcome

    def arrived(self, outcome: Outcome) -> bool:
        near_m = ARRIVED_WHEELBASES * self.trip.settings.vehicle.wheelbase_m
        return outcome.miss_m < near_m and not outcome.left_road

    @property
    def lost(self) -> bool:
        """The plain tracker arrives, and we do not, or are much less accurate."""
        slack_m = _WORSE_WHEELBASES * self.trip.settings.vehicle.wheelbase_m
        worse = self.ours.error_m > _WORSE_FACTOR * self.plain.error_m + slack_m
        return self.arrived(self.plain) and (worse or not self.arrived(self.ours))


def drive_both(seed: int) -> Pair:
    trip = with_troubles(draw_trip(seed))
    return Pair(trip, drive_trip(trip), drive_trip(trip, tracker=PurePursuit(trip.settings)))


def measure_trips(seeds: range, mapper: Any = map) -> dict[str, Any]:
    """The counts, and the seeds behind each that should be zero."""
    pairs = list(mapper(drive_both, seeds))
    sound = [pair for pair in pairs if pair.trip.fault is None]
    lost = [pair for pair in pairs if pair.lost]

    def seeds_of(chosen: Any) -> list[int]:
        return [pair.trip.seed for pair in chosen]

    return {
        "trips": len(pairs),
        "arrived": sum(pair.arrived(pair.ours) for pair in pairs),
        "arrived_by_pure_pursuit": sum(pair.arrived(pair.plain) for pair in pairs),
        "lost": seeds_of(lost),
        "lost_by_leaving_the_road": seeds_of(p for p in lost if p.ours.left_road),
        "lost_with_a_sensor_failing": seeds_of(p for p in lost if p.trip.fault),
        "strayed_in_silence": seeds_of(p for p in pairs if p.ours.strayed),
        "stalled_in_silence": seeds_of(p for p in pairs if p.ours.stalled),
        "without_a_fault": len(sound),
        "of_those_with_a_sensor_blamed": seeds_of(p for p in sound if p.ours.blamed),
    }
