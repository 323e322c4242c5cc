"""Elementary functions and complex arithmetic on lanes, good to a few units in the last place of a float32."""

import math

from turbo_eq.lanes.compiler import inline
from turbo_eq.lanes.primitives import maximum, minimum, rectangular, splat, split_exponent, times_power_of_two
from turbo_eq.lanes.vector import ComplexLanes, Lanes

EXP_LIMIT = 86.0
"""`exp` clips its argument to ± this, which keeps its result a normal float32."""

_ROUNDER = 1.5 * 2**23  # adding it leaves the nearest whole number in a float32's lowest bits
_LN2_HIGH = 355 / 512  # few enough bits that its multiples are exact
_LN2_LOW = math.log(2) - _LN2_HIGH


@inline
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """x held between low and high; NaN becomes low."""
    return minimum(maximum(x, low), high)


@inline
def exp(x: Lanes) -> Lanes:
    return unclipped_exp(clip(x, -EXP_LIMIT, EXP_LIMIT))


@inline
def unclipped_exp(x: Lanes) -> Lanes:
    """eˣ = 2ⁿ eʳ with |r| ≤ ln(2)/2, and eʳ from its Taylor series. The caller keeps |x| within `EXP_LIMIT`."""
    biased = x * (1 / math.log(2)) + _ROUNDER
    n = biased - _ROUNDER
    r = (x - n * _LN2_HIGH) - n * _LN2_LOW
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return times_power_of_two(series, biased)


@inline
def power_of_two(x: Lanes) -> Lanes:
    """2ˣ for |x| ≤ 124. It is quicker than `exp` where the factor 1/ln 2 can join another, and good to 2e-7."""
    biased = x + _ROUNDER
    r = x - (biased - _ROUNDER)
    series = 1 + r * (
        0.693146856 + r * (0.24022238 + r * (0.0555089295 + r * (0.00967169794 + r * 0.00132186725)))
    )  # a least-squares fit
    return times_power_of_two(series, biased)


@inline
def log(x: Lanes) -> Lanes:
    """ln x = n ln 2 + 2 artanh((m − 1)/(m + 1)), for a positive normal x = m · 2ⁿ."""
    m, n = split_exponent(x)
    t = (m - 1) / (m + 1)
    u = t * t
    return n * math.log(2) + t * (2 + u * (2 / 3 + u * (2 / 5 + u * (2 / 7 + u * (2 / 9)))))


@inline
def phasor(turns: Lanes) -> ComplexLanes:
    """exp(2πj · turns) for |turns| ≤ ½: the Taylor series of a quarter of the angle, squared twice."""
    a = turns * (math.pi / 2)
    u = a * a
    cosine = 1 + u * (-1 / 2 + u * (1 / 24 + u * (-1 / 720 + u * (1 / 40320))))
    sine = a * (1 + u * (-1 / 6 + u * (1 / 120 + u * (-1 / 5040 + u * (1 / 362880)))))
    quarter = rectangular(cosine, sine)
    half = quarter * quarter
    return half * half


@inline
def conjugate(z: ComplexLanes) -> ComplexLanes:
    return rectangular(z.real, -z.imag)


@inline
def times_j(z: ComplexLanes) -> ComplexLanes:
    return rectangular(-z.imag, z.real)


@inline
def energy(z: ComplexLanes) -> Lanes:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def empty_sum() -> tuple[Lanes, Lanes]:
    """The start of a long sum, kept in two levels. Added up plainly, a million equal terms come out 1% wrong."""
    return splat(0), splat(0)


@inline
def add_term(sums: tuple[Lanes, Lanes], term: Lanes, index: int) -> tuple[Lanes, Lanes]:
    settled, recent = sums
    return (settled + recent, term) if index & 127 == 0 else (settled, recent + term)


@inline
def sum_of(sums: tuple[Lanes, Lanes]) -> Lanes:
    return sums[0] + sums[1]
