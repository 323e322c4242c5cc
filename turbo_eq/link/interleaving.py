"""A permutation at work on soft bits."""

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, splat, store


class LaneInterleaver:
    """Sent position i carries coded bit `permutation[i]`. The positions after the last are filler, never known.

    `apply` and `undo` write into one buffer, which keeps more of a batch in cache: each spoils the other's last result.
    """

    def __init__(self, coded_bits: int, sent_bits: int, batches: int = 1) -> None:
        self._in_sent_order = layout.empty(batches * sent_bits)
        self._in_code_order = self._in_sent_order[: batches * coded_bits]
        self._batches, self._sent_bits = batches, sent_bits

    def start(self, permutation: Array) -> Array:
        """Begin a batch, or a stack with a permutation for each. Returns the soft bits that say nothing."""
        self._permutations = permutation.reshape(self._batches, -1)
        self._in_sent_order.fill(1)
        return self._in_sent_order

    def apply(self, ratios: Array) -> Array:
        _gather(ratios, self._permutations, self._sent_bits, self._in_sent_order)
        return self._in_sent_order

    def undo(self, ratios: Array) -> Array:
        _scatter(ratios, self._permutations, self._sent_bits, self._in_code_order)
        return self._in_code_order


@kernel
def _gather(coded: Array, permutations: Array, sent_bits: int, sent: Array) -> None:
    batches, coded_bits = permutations.shape
    for batch in range(batches):
        for i in range(coded_bits):
            store(sent, batch * sent_bits + i, load(coded, batch * coded_bits + permutations[batch, i]))
        for i in range(coded_bits, sent_bits):
            store(sent, batch * sent_bits + i, splat(1))


@kernel
def _scatter(sent: Array, permutations: Array, sent_bits: int, coded: Array) -> None:
    batches, coded_bits = permutations.shape
    for batch in range(batches):
        for i in range(coded_bits):
            store(coded, batch * coded_bits + permutations[batch, i], load(sent, batch * sent_bits + i))
