"""A permutation at work on soft bits."""

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, store


class LaneInterleaver:
    """Sent position i carries coded bit `permutation[i]`. The positions after the last are filler, never known.

    `apply` and `undo` write into one buffer, which keeps more of a batch in cache: each spoils the other's last result.
    """

    def __init__(self, coded_bits: int, sent_bits: int) -> None:
        self._in_sent_order = layout.empty(sent_bits)
        self._in_code_order = self._in_sent_order[:coded_bits]

    def start(self, permutation: Array) -> Array:
        """Begin a batch. Returns the soft bits that say nothing."""
        self._permutation = permutation
        self._in_sent_order.fill(1)
        return self._in_sent_order

    def apply(self, ratios: Array) -> Array:
        _gather(ratios, self._permutation, self._in_sent_order)
        return self._in_sent_order

    def undo(self, ratios: Array) -> Array:
        _scatter(ratios, self._permutation, self._in_code_order)
        return self._in_code_order


@kernel
def _gather(source: Array, permutation: Array, target: Array) -> None:
    for i in range(len(permutation)):
        store(target, i, load(source, permutation[i]))


@kernel
def _scatter(source: Array, permutation: Array, target: Array) -> None:
    for i in range(len(permutation)):
        store(target, permutation[i], load(source, i))
