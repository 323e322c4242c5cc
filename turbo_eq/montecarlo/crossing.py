"""Where a measured BER curve falls through a target, with an interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from turbo_eq.montecarlo.intervals import Rate

# Between two points that are this close, log BER is taken as straight.
WIDEST_STRAIGHT_DB = 0.25
LARGEST_STRAIGHT_RATIO = 4.0

Rates = Mapping[float, Rate]  # by Eb/N0
Segment = tuple[float, float]


@dataclass(frozen=True)
class Crossing:
    """The Eb/N0 at which the BER first falls to the target: NaN if it was not seen to. An open limit is infinite.

    Each segment gives the neighbouring points between which the estimate or a limit lies.
    """

    ebn0_db: float
    low: float
    high: float
    segment: Segment
    low_segment: Segment
    high_segment: Segment


def find_crossing(rates: Rates, target: float) -> Crossing:
    """The crossing of the points in `rates`.

    The upper limit is where the curve of the BER's upper limits first falls to the target. The lower limit is where
    the curve of its lower limits was last above it before that. Where a segment is not known to be straight, the limit
    moves out to its end, so a cliff or a floor widens the interval instead of bending it.
    """
    segments = list(pairwise([-math.inf, *sorted(rates), math.inf]))

    def first_fall(field: str) -> Segment:
        return next(each for each in segments if each[1] == math.inf or getattr(rates[each[1]], field) <= target)

    def meet(segment: Segment, field: str) -> float:
        start, end = (math.log(getattr(rates[point], field)) for point in segment)
        return segment[0] + (segment[1] - segment[0]) * (start - math.log(target)) / (start - end)

    high_segment = first_fall("high")
    above = [
        each for each in segments if each[0] <= high_segment[0] and each[0] in rates and rates[each[0]].low > target
    ]
    low_segment = above[-1] if above else segments[0]
    low = meet(low_segment, "low") if is_straight(rates, low_segment) else low_segment[0]
    high = meet(high_segment, "high") if is_straight(rates, high_segment) else high_segment[1]

    segment = next(
        each for each in segments if each >= low_segment and (each[1] == math.inf or rates[each[1]].value <= target)
    )
    if not math.isfinite(sum(segment)):
        estimate = math.nan
    else:
        estimate = meet(segment, "value") if rates[segment[1]].value > 0 else sum(segment) / 2
        estimate = min(max(estimate, low), high)
    return Crossing(estimate, low, high, segment, low_segment, high_segment)


def is_straight(rates: Rates, segment: Segment) -> bool:
    """Whether log BER may be interpolated between two neighbouring points."""
    if not segment[1] - segment[0] <= WIDEST_STRAIGHT_DB + 1e-6:
        return False
    smaller, larger = sorted(rates[point].value for point in segment)
    return min(rates[point].low for point in segment) > 0 and larger <= LARGEST_STRAIGHT_RATIO * smaller
