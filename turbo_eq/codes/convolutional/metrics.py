"""The arithmetic of path metrics: on probabilities, or, where `logs` is true, on their logarithms.

`logs` is a constant of the kernel that calls these, so only one branch of each is compiled.

Probabilities need no exponentials and are about ten times as fast. They are held between FLOOR and TOP, so that the
product of any two is a normal float32. The floor in effect lets a path jump to any state at a cost of 86 in
log-likelihood. Logarithms need no floor.
"""

from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.maths import exp, log
from turbo_eq.lanes.primitives import absolute, maximum, minimum, rough_reciprocal, splat
from turbo_eq.lanes.soft import RATIO_MIN, bounded
from turbo_eq.lanes.vector import Lanes

TOP = 2.0**62
FLOOR = 2.0**-62
_LEAST_SUM = 2.0**-68  # times the least ratio, this is still a normal float32
_LOG_OF_ZERO = -1e30


@inline
def certain(logs: bool) -> Lanes:
    return splat(0.0 if logs else TOP)


@inline
def impossible(logs: bool) -> Lanes:
    return splat(_LOG_OF_ZERO if logs else FLOOR)


@inline
def nothing(logs: bool) -> Lanes:
    """The empty sum. Unlike adding 0, adding −0 is no operation at all."""
    return splat(_LOG_OF_ZERO if logs else -0.0)


@inline
def times(a: Lanes, b: Lanes, logs: bool) -> Lanes:
    return a + b if logs else a * b


@inline
def plus(a: Lanes, b: Lanes, logs: bool) -> Lanes:
    return maximum(a, b) + log(1 + exp(-minimum(absolute(a - b), 20))) if logs else a + b


@inline
def share(part: Lanes, total: Lanes, logs: bool) -> Lanes:
    """part / `rounded_up(total)`, as a metric."""
    return part - total if logs else maximum(part, total * (2 * FLOOR**2)) * (TOP * rough_reciprocal(total))


@inline
def rounded_up(total: Lanes, logs: bool) -> Lanes:
    """The next power of two, which spares a division."""
    return total if logs else 1 / rough_reciprocal(total)


@inline
def as_metric(product: Lanes, logs: bool) -> Lanes:
    """A sum of products of two metrics, brought back into the range of one. What lies below a jump is of no use."""
    return product if logs else product * FLOOR + FLOOR


@inline
def log_of(product: Lanes, logs: bool) -> Lanes:
    """The logarithm of a sum of products of two metrics."""
    return product if logs else log(product * FLOOR**2)


@inline
def likelihoods(ratio: Lanes, logs: bool) -> tuple[Lanes, Lanes]:
    """The factors by which a bit weights the values 0 and 1; the likelier counts as ½ to 1."""
    if logs:
        return minimum(-log(ratio), 0), minimum(log(ratio), 0)
    scale = minimum(rough_reciprocal(ratio), 1)
    return scale, ratio * scale


@inline
def odds(zero: Lanes, one: Lanes, own: Lanes, logs: bool) -> Lanes:
    """one / zero with the ratio `own` divided out, bounded, and without passing through the denormals."""
    if logs:
        return bounded(exp(one - zero - log(own)))
    scale = maximum(2 * rough_reciprocal(own), 1)
    zero, one = zero * (own * scale), one * scale
    return bounded(maximum(one, maximum(zero, _LEAST_SUM) * RATIO_MIN) / zero)


@inline
def log_odds(zero: Lanes, one: Lanes, logs: bool) -> Lanes:
    """ln(one / zero), without a bound."""
    return one - zero if logs else log(one) - log(zero)
