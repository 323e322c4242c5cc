"""The search for the Eb/N0 at which an equalizer reaches a target BER.

Each step starts one point or doubles the frames of one, and follows from the counts so far alone. So a search that is
interrupted and resumed takes the same steps as one that is not.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.crossing import WIDEST_STRAIGHT_DB, Crossing, Rates, Segment, find_crossing, is_straight
from turbo_eq.montecarlo.intervals import Rate, bit_error_rate
from turbo_eq.montecarlo.points import point_key
from turbo_eq.montecarlo.rules import StopRule
from turbo_eq.montecarlo.store.ledger import Point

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
    frames_a_pass: int = 1  # through a set of channels; steps are whole passes

    def crossing(self, points: Mapping[float, Point]) -> Crossing:
        """What the points within the span say so far."""
        return find_crossing(self._rates(self._within(points)), self.target)

    def plan(self, points: Mapping[float, Point]) -> Iterator[dict[float, StopRule]]:
        """The steps, for an equalizer whose `points` are brought up to date after each."""
        while (ebn0_db := self._next_point(counts := self._within(points))) is not None:
            frames = self._next_level(counts[ebn0_db].frames if ebn0_db in counts else 0)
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
            if frames != self._next_level(frames - 1):  # a step was cut short
                return ebn0_db
        rates = self._rates(counts)
        crossing = find_crossing(rates, self.target)
        if crossing.high - crossing.low <= WANTED_WIDTH_DB:
            return None
        below = crossing.segment[1]
        if below in growing and growing[below] * self.bits * self.target < _TELLING_ERRORS:
            return below
        if math.isnan(crossing.ebn0_db):
            return self._bracketing_point(rates, crossing, growing)
        return self._narrowing_point(rates, crossing, growing)

    def _bracketing_point(self, rates: Rates, crossing: Crossing, growing: Mapping[float, int]) -> float | None:
        """No crossing has shown yet: go further out, and at the end of the span make sure."""
        if (new := self._new_point(rates, crossing.segment)) is not None:
            return new
        if crossing.low == self.span[1]:  # the target may yet be met in a dip, before the receiver diverges
            lower = point_key(max(min(rates) - 2, self.span[0])) if min(rates) > self.span[0] else None
            return next((point for point in growing if rates[point].value <= self.target), lower)
        return (
            None
            if crossing.high == self.span[0]
            else next((each for each in crossing.segment if each in growing), None)
        )

    def _narrowing_point(self, rates: Rates, crossing: Crossing, growing: Mapping[float, int]) -> float | None:
        """A point around the estimate, where the limits should end up. Once those are spent, one at the limits."""
        (start, end), estimate, reach = crossing.segment, crossing.ebn0_db, 0.6 * WANTED_WIDTH_DB
        near = [crossing.segment]
        if crossing.low <= start and estimate - start < reach:
            near.append((max((point for point in rates if point < start), default=-math.inf), start))
        if crossing.high >= end and end - estimate < reach:
            near.append((end, min((point for point in rates if point > end), default=math.inf)))
        for segment in near:
            if (new := self._new_point(rates, segment)) is not None:
                return new
        if candidates := [point for segment in near for point in segment if point in growing]:
            return min(candidates, key=lambda point: growing[point] * (reach + abs(point - estimate)))
        for segment, inner in ((crossing.low_segment, 1), (crossing.high_segment, 0)):
            if segment[inner] in growing:
                return segment[inner]
            worthwhile = segment[1] - segment[0] >= (crossing.high - crossing.low) / 4
            if worthwhile and (new := self._new_point(rates, segment)) is not None:
                return new
        return None

    def _new_point(self, rates: Rates, segment: Segment) -> float | None:
        """A point further out if `segment` is open, or its middle if it is too wide or steep to interpolate."""
        start, end = segment
        if end == math.inf:
            # Short steps, since a receiver that diverges at high Eb/N0 may reach the target only on the way there.
            wanted = start < self.span[1] and rates[start].value > 0
            return point_key(min(start + (2 if start < 24 else 4), self.span[1])) if wanted else None
        if start == -math.inf:
            return point_key(max(end - 4, self.span[0])) if end > self.span[0] else None
        if is_straight(rates, segment) or end - start < 1.5 * _FINEST_DB:
            return None
        steep = rates[start].low > 2 * rates[end].high  # or else it may only look so, for want of frames
        return point_key((start + end) / 2) if steep or end - start > WIDEST_STRAIGHT_DB + 1e-6 else None

    def _next_level(self, frames: int) -> int:
        """The next count above `frames` at which a step ends: the first step's, doubled as often as it takes."""
        first = math.ceil(_FIRST_FRAMES / self.frames_a_pass) * self.frames_a_pass
        return first << (frames // first).bit_length()
