"""The search for the Eb/N0 at which an equalizer reaches a target BER.

Each step starts one point or doubles the frames of one, and follows from the counts so far alone. So a search that is
interrupted and resumed takes the same steps as one that is not.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.crossing import Crossing, Segment, find_crossing, is_straight
from turbo_eq.montecarlo.intervals import Rate, bit_error_rate
from turbo_eq.montecarlo.ledger import Point
from turbo_eq.montecarlo.points import point_key
from turbo_eq.montecarlo.rules import StopRule

WANTED_WIDTH_DB = 0.1
DEFAULT_SPAN_DB = (-20.0, 60.0)
_START_DB = 4.0
_FINEST_DB = 1 / 32
_FIRST_FRAMES = 32
_TELLING_ERRORS = 10  # a point below the target is believed once the target would have given it this many bit errors


@dataclass(frozen=True)
class Search:
    """A search within `span`, on frames of `bits` message bits. No point goes beyond the stop rule `limit`."""

    target: float
    span: Segment
    bits: int
    limit: StopRule

    def crossing(self, points: Mapping[float, Point]) -> Crossing:
        """What the points within the span say so far."""
        return find_crossing(self._rates(self._within(points)), self.target)

    def plan(self, points: Mapping[float, Point]) -> Iterator[dict[float, StopRule]]:
        """The steps, for an equalizer whose `points` are brought up to date after each."""
        while (ebn0_db := self._next_point(counts := self._within(points))) is not None:
            frames = _next_level(counts[ebn0_db].frames if ebn0_db in counts else 0)
            at_limit = frames >= self.limit.frames or self.limit.at_frames == "frames"
            yield {ebn0_db: self.limit if at_limit else StopRule(self.limit.frame_errors, frames, "search")}

    def _within(self, points: Mapping[float, Point]) -> dict[float, Counts]:
        return {key: points[key].total for key in sorted(points) if self.span[0] <= key <= self.span[1]}

    def _rates(self, counts: Mapping[float, Counts]) -> dict[float, Rate]:
        return {ebn0_db: bit_error_rate(each, self.bits) for ebn0_db, each in counts.items()}

    def _next_point(self, counts: Mapping[float, Counts]) -> float | None:
        if not counts:
            return min(max(_START_DB, self.span[0]), self.span[1])
        growing = {key: each.frames for key, each in counts.items() if not self.limit.reason(each)}
        for ebn0_db, frames in growing.items():
            if frames != _next_level(frames - 1):  # a step was cut short
                return ebn0_db
        rates = self._rates(counts)
        crossing = find_crossing(rates, self.target)
        if crossing.high - crossing.low <= WANTED_WIDTH_DB:
            return None
        below = crossing.segment[1]
        if below in growing and growing[below] * self.bits * self.target < _TELLING_ERRORS:
            return below
        if (new := self._new_point(rates, crossing.segment, 0)) is not None:
            return new
        return self._narrowing_point(rates, crossing, growing)

    def _narrowing_point(
        self, rates: Mapping[float, Rate], crossing: Crossing, growing: Mapping[float, int]
    ) -> float | None:
        """The point that does most for the limit that lies further from the estimate, or else for the other one."""
        sides = [crossing.low_segment, crossing.high_segment]
        if crossing.high - crossing.ebn0_db > crossing.ebn0_db - crossing.low:
            sides.reverse()
        for side in sides:
            if side[1] == math.inf and rates[side[0]].low > self.target:
                continue  # the target is out of reach
            # Beyond a point without errors there is nothing to learn; that point needs more frames.
            blank = side[0] in rates and rates[side[0]].value == 0
            if not blank and (new := self._new_point(rates, side, (crossing.high - crossing.low) / 4)) is not None:
                return new
            if candidates := [point for point in (*crossing.segment, *side) if point in growing]:
                return min(candidates, key=growing.__getitem__)
        return None

    def _new_point(self, rates: Mapping[float, Rate], segment: Segment, worthwhile_db: float) -> float | None:
        """A point further out if `segment` is open, or its middle if it is bent and wider than `worthwhile_db`."""
        start, end = segment
        if end == math.inf:
            # Short steps, since a receiver that diverges at high Eb/N0 may reach the target only on the way there.
            return point_key(min(start + (2 if start < 24 else 4), self.span[1])) if start < self.span[1] else None
        if start == -math.inf:
            return point_key(max(end - 4, self.span[0])) if end > self.span[0] else None
        if is_straight(rates, segment) or end - start <= max(1.5 * _FINEST_DB, worthwhile_db):
            return None
        return point_key((start + end) / 2)


def _next_level(frames: int) -> int:
    """The smallest power of two above `frames` at which a step ends."""
    return max(_FIRST_FRAMES, 1 << frames.bit_length())
