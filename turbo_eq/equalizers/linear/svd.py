"""The SVD of each bin's small matrix, by one-sided Jacobi rotations (Hestenes), on 16 frames at once.

It works on H and not on HᴴH, so weak modes keep their accuracy in float32.
"""

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.maths import conjugate, energy
from turbo_eq.lanes.primitives import absolute, load_complex, minimum, pack, rectangular, splat, sqrt, store, where
from turbo_eq.lanes.vector import ComplexLanes, Lanes

_SWEEPS = 20  # a bound only: 4 × 4 takes about four
_ROUNDING = 1e-12  # an energy this far below another is float32's rounding of it


@kernel
def orthogonalise_columns(response: Array, basis: Array) -> None:
    """Replace each H in `response` (blocks, R, T, bins) with HW = UΛ. `basis` (blocks, bins, T, T) gets Wᵀ."""
    blocks, receivers, senders, bins = response.shape[:4]
    for block in range(blocks):
        h = response[block]
        for k in range(bins):
            w, negligible = basis[block, k], splat(0)
            for i in range(senders):
                negligible += _ROUNDING * _inner(h, k, i, i).real
                for j in range(senders):
                    store(w[i], j, rectangular(1.0 if i == j else 0.0, 0))
            for _ in range(_SWEEPS):
                turned = 0
                for i in range(senders):
                    for j in range(i + 1, senders):
                        turned |= _separate(h, k, w, i, j, negligible)
                if not turned:
                    break
            for i in range(senders):  # a mode that does not exist must be exactly 0, or a high SNR would amplify it
                exists = _inner(h, k, i, i).real > negligible
                for r in range(receivers):
                    store(h[r, i], k, where(exists, load_complex(h[r, i], k), rectangular(0, 0)))


@inline
def _inner(h: Array, k: int, i: int, j: int) -> ComplexLanes:
    total = rectangular(0, 0)
    for r in range(len(h)):
        total += conjugate(load_complex(h[r, i], k)) * load_complex(h[r, j], k)
    return total


@inline
def _separate(h: Array, k: int, w: Array, i: int, j: int, negligible: Lanes) -> int:
    """Make columns i and j orthogonal. Returns the word of the frames in which they were not."""
    first, second, overlap = _inner(h, k, i, i).real, _inner(h, k, j, j).real, _inner(h, k, i, j)
    needed = (energy(overlap) > _ROUNDING * first * second) & (minimum(first, second) > negligible)
    if pack(needed):
        half_gap = 0.5 * (second - first)
        scale = where(half_gap < 0, -1, 1) / (absolute(half_gap) + sqrt(half_gap * half_gap + energy(overlap)))
        tangent = overlap * where(needed, scale, 0)
        cosine = 1 / sqrt(1 + energy(tangent))
        for r in range(len(h)):
            _turn(h[r, i], h[r, j], k, cosine, tangent * cosine)
        for t in range(len(w)):
            _turn(w[i], w[j], t, cosine, tangent * cosine)
    return pack(needed)


@inline
def _turn(first: Array, second: Array, row: int, cosine: Lanes, sine: ComplexLanes) -> None:
    a, b = load_complex(first, row), load_complex(second, row)
    store(first, row, cosine * a - conjugate(sine) * b)
    store(second, row, cosine * b + sine * a)
