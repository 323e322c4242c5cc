"""Error rates with two-sided 95% intervals. The frame is the sample, since bit errors come in bursts."""

from typing import NamedTuple

from scipy.special import betaincinv

from turbo_eq.montecarlo.counts import Counts

TAIL = 0.025


class Rate(NamedTuple):
    """An estimate and its interval."""

    value: float
    low: float
    high: float


def frame_error_rate(errors: int, frames: int) -> Rate:
    """The FER with the Clopper-Pearson interval.

    >>> round(frame_error_rate(0, 1000).high, 5)
    0.00368
    """
    low = betaincinv(errors, frames - errors + 1, TAIL) if errors else 0.0
    high = betaincinv(errors + 1, frames - errors, 1 - TAIL) if errors < frames else 1.0
    return Rate(errors / frames, float(low), float(high))


def bit_error_rate(counts: Counts, bits: int, iteration: int = -1) -> Rate:
    """The BER after `iteration` (an index) of frames of `bits` message bits.

    The Clopper-Pearson limits are quantiles of the mean of the frames' outcomes under uniformly random weights, with
    one more frame thrown in: a good one for the lower limit, a failed one for the upper. This does the same with each
    frame's share of wrong bits as its outcome. The frame thrown in for the upper limit is the burst not yet seen.
    """
    total = counts.bit_errors[iteration] / bits
    squares = counts.bit_errors_squared[iteration] / bits**2
    burst = _unseen_burst(counts, bits, iteration % len(counts.bit_errors)) / bits
    value = total / counts.frames
    low = _weighted_mean_quantile(total, squares, counts.frames + 1, TAIL)
    high = _weighted_mean_quantile(total + burst, squares + burst**2, counts.frames + 1, 1 - TAIL)
    return Rate(value, min(low, value), max(high, value))


def _unseen_burst(counts: Counts, bits: int, iteration: int) -> float:
    """The bit errors of a frame as bad as any that the run may have missed.

    Frames that never converge can be too rare to have shown up and still carry most errors. Frames that converge late
    are far more common and look the same at half time, so the worst frame since then stands in for them. While there
    are only a few failed frames to go by, the burst tends to that of a frame guessed at random.
    """
    guessed = max(bits / 2, 1) / (1 + counts.frame_errors[iteration]) ** 2
    return max(guessed, *counts.worst_frame[iteration // 2 : iteration + 1])


def _weighted_mean_quantile(total: float, squares: float, count: int, level: float) -> float:
    """A quantile of the Dirichlet-weighted mean of `count` values in [0, 1], by the beta law with its two moments."""
    mean = total / count
    variance = (squares / count - mean**2) / (count + 1)
    if variance <= 1e-14 * mean**2:  # all values are equal, up to rounding
        return mean
    size = mean * (1 - mean) / variance - 1
    return float(betaincinv(mean * size, (1 - mean) * size, level))
