"""What the equalizer and the decoder are allowed to tell each other."""

import math

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.maths import clip
from turbo_eq.lanes.primitives import load, store
from turbo_eq.lanes.vector import LANES


class Limiter:
    """Clips soft bits, in place, to an LLR of ± `limit`; None leaves them alone."""

    def __init__(self, limit: float | None) -> None:
        self._largest = None if limit is None else math.exp(limit)

    def __call__(self, ratios: Array) -> Array:
        if self._largest:
            _clip(ratios, self._largest)
        return ratios


@kernel
def _clip(ratios: Array, largest: float) -> None:
    for row in range(ratios.size // LANES):
        store(ratios, row, clip(load(ratios, row), 1 / largest, largest))
