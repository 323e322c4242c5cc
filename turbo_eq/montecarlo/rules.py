"""When a point stops, and when a sweep does."""

import math
import operator
import re
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import Any, Literal

from turbo_eq.inputs.errors import InputError, real_number, shown, whole_number
from turbo_eq.montecarlo.counts import Counts

DEFAULT_FRAME_ERRORS = 100
DEFAULT_MAX_FRAMES = 100_000
MOST_FRAMES = 10**13

StoppedBy = Literal["frame-errors", "max-frames", "frames", "search", "merged", "max-time", "interrupted", "unfinished"]
CUT_SHORT = ("max-time", "interrupted", "unfinished")

_UNITS = {
    0.001: "ms",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86400: "d day days",
}
_SECONDS = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
_CLOCK = re.compile(r"(?:([0-9]+)-)?([0-9]+):([0-5][0-9]):([0-5][0-9])")  # as SLURM takes it


@dataclass(frozen=True)
class StopRule:
    """A point ends with the batch that brings its last iteration to `frame_errors`, or at exactly `frames`."""

    frame_errors: int | None
    frames: int
    at_frames: StoppedBy = "max-frames"

    def reason(self, counts: Counts) -> StoppedBy | None:
        """Why a point with these counts is finished, or None if it is not."""
        if self.frame_errors is not None and counts.frame_errors[-1] >= self.frame_errors:
            return "frame-errors"
        return self.at_frames if counts.frames >= self.frames else None

    def errors_missing(self, counts: Counts) -> int | None:
        """The frame errors still to be counted, if the rule asks for any."""
        return None if self.frame_errors is None else self.frame_errors - counts.frame_errors[-1]

    def frames_expected(self, counts: Counts) -> int:
        """A low guess of the frames still to be counted. It sizes the tasks, and has no effect on the counts."""
        room, missing = self.frames - counts.frames, self.errors_missing(counts)
        if missing is None:
            return room
        errors = counts.frame_errors[-1]
        return min(room, math.ceil(missing * max(1, counts.frames / (errors + math.sqrt(errors) + 1))))

    def progress(self, counts: Counts) -> float:
        """How far the point has come, from 0 to 1."""
        return min(1, max(counts.frames / self.frames, counts.frame_errors[-1] / (self.frame_errors or math.inf)))

    def settings(self) -> dict[str, Any]:
        """The rule by the names of its flags."""
        if self.at_frames == "frames":
            return {"frames": self.frames}
        return {"frame_errors": self.frame_errors, "max_frames": self.frames}


def stop_rule(frame_errors: Any, max_frames: Any, frames: Any, *, default: StopRule | None = None) -> StopRule:
    """The rule that the three settings ask for. Each may be None."""
    if frames is not None:
        count = whole_number("--frames", frames, 1, MOST_FRAMES)
        for flag, value in (("--frame-errors", frame_errors), ("--max-frames", max_frames)):
            if value is not None:
                raise InputError(
                    f"--frames {count} runs exactly that many frames, so {flag} {shown(value)} cannot apply. "
                    "Drop one, or write --max-frames for a limit."
                )
        return StopRule(None, count, "frames")
    default = default or StopRule(DEFAULT_FRAME_ERRORS, DEFAULT_MAX_FRAMES)
    return StopRule(
        default.frame_errors if frame_errors is None else whole_number("--frame-errors", frame_errors, 1, MOST_FRAMES),
        default.frames if max_frames is None else whole_number("--max-frames", max_frames, 1, MOST_FRAMES),
    )


def time_limit(value: Any) -> float | None:
    """`--max-time` in seconds.

    >>> time_limit("1.5h"), time_limit("1h 30min"), time_limit("1:30:00")
    (5400.0, 5400.0, 5400.0)
    """
    if value is None:
        return None
    try:
        if isinstance(value, str):
            return _seconds_in(value.strip().lower())
        seconds = value.total_seconds() if isinstance(value, timedelta) else value
        return real_number("--max-time", seconds, 0, 1e9, above=True)
    except InputError:
        raise InputError(
            f"--max-time {shown(value)} is not allowed. Give seconds above 0, or a time such as 90s, 15min, 8h, 2d, "
            "1h30m or 1:30:00."
        ) from None


def _seconds_in(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        text = "{}d{}h{}m{}s".format(*clock.groups("0"))
    *terms, rest = re.split("([a-df-z][a-z]*)", text)  # an e starts an exponent
    if not terms:
        return real_number("--max-time", rest, 0, 1e9, above=True)
    units = [_SECONDS.get(word, math.nan) for word in terms[1::2]]
    if rest or not all(larger > smaller for larger, smaller in pairwise([math.inf, *units])):
        raise InputError(text)
    numbers = [real_number("--max-time", number, 0, 1e9) for number in terms[::2]]
    return real_number("--max-time", sum(map(operator.mul, numbers, units)), 0, math.inf, above=True)
