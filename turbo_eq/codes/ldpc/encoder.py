"""A systematic encoder for any parity-check matrix, of any rank, that keeps the matrix sparse.

Most checks are solved by substitution, in the order that `triangulate` finds. The few that are left, the gap, form a
small dense system over GF(2). Its solution sets as many of the free bits as its rank; the others carry the message.
"""

import numpy as np

from turbo_eq.codes.ldpc.checks import Checks
from turbo_eq.codes.ldpc.triangulation import triangulate
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes.compiler import inline, kernel

_SMALL_GAP = 2048  # up to here, the dense system costs less to apply than one decoder iteration of a long code
_MAX_DENSE_BYTES = 1 << 29


class LdpcEncoder:
    """Puts the message first if the last columns can carry the parity at little cost, as in the standards' codes."""

    def __init__(self, checks: Checks) -> None:
        self._checks = checks
        triangle = triangulate(checks, given=max(checks.length - len(checks.degrees), 0))
        if len(triangle.gap) > _SMALL_GAP:
            triangle = min(triangle, triangulate(checks, given=0), key=lambda each: len(each.gap))
        self._triangle = triangle
        gap = len(triangle.gap)
        words = -(-gap // 64)
        if 8 * words * (checks.length + gap) > _MAX_DENSE_BYTES:
            raise InputError(
                f"The parity-check matrix leaves {gap:,} checks on {checks.length:,} bits to be solved as a dense "
                f"system, beyond the limit of {_MAX_DENSE_BYTES >> 20} MB. Give a shorter or sparser code, "
                "or drop its redundant rows."
            )
        effects = np.zeros((checks.length, words), np.uint64)
        _trace_effects(checks.starts, checks.columns, triangle.rows, triangle.pivots, triangle.gap, effects)
        live = np.flatnonzero(_bits(np.bitwise_or.reduce(effects, axis=0)))  # the other checks follow from the triangle
        sums = np.zeros((len(live), words), np.uint64)
        sums[np.arange(len(live)), live // 64] = np.uint64(1) << (live % 64).astype(np.uint64)
        solved = np.empty(len(live), np.int64)
        rank = _eliminate(effects, triangle.free[::-1].copy(), sums, solved)
        self._solved, self._sums = solved[:rank], sums[:rank]
        self.message_positions = np.setdiff1d(triangle.free, self._solved)

    def encode_words(self, message: Array) -> Array:
        coded = np.zeros(self._checks.length, np.uint16)
        coded[self.message_positions] = message
        structure = self._checks.starts, self._checks.columns, self._triangle.rows, self._triangle.pivots
        _substitute(*structure, coded)
        if len(self._solved):
            table = np.zeros((8 * self._sums.shape[1], 256), np.uint16)
            _close_gap(*structure[:2], self._triangle.gap, self._sums.view(np.uint8), self._solved, table, coded)
            _substitute(*structure, coded)
        return coded


def _bits(words: Array) -> Array:
    return np.unpackbits(words.view(np.uint8), bitorder="little")


@inline
def check_sum(starts: Array, columns: Array, row: int, words: Array) -> np.uint16:
    """The parity of one check, in each of 16 frames."""
    total = np.uint16(0)
    for entry in range(starts[row], starts[row + 1]):
        total ^= words[columns[entry]]
    return total


@inline
def _add(target: Array, source: Array) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@inline
def _inner_product(a: Array, b: Array) -> bool:
    total = np.uint64(0)
    for word in range(len(a)):
        total ^= a[word] & b[word]
    for power in range(6):
        total ^= total >> np.uint64(1 << power)
    return bool(total & np.uint64(1))


@kernel
def _trace_effects(starts: Array, columns: Array, rows: Array, pivots: Array, gap: Array, effects: Array) -> None:
    """For each free bit, the set of the gap's checks that it flips, directly or through the bits that it determines."""
    for index in range(len(gap)):
        for entry in range(starts[gap[index]], starts[gap[index] + 1]):
            effects[columns[entry], index // 64] |= np.uint64(1) << np.uint64(index % 64)
    for index in range(len(rows) - 1, -1, -1):
        pivot = effects[pivots[index]]
        for entry in range(starts[rows[index]], starts[rows[index] + 1]):
            if columns[entry] != pivots[index]:
                _add(effects[columns[entry]], pivot)
        _add(pivot, pivot)


@kernel
def _eliminate(effects: Array, candidates: Array, sums: Array, solved: Array) -> int:
    """Gauss-Jordan elimination, one candidate bit at a time. Returns the rank.

    Each row of `sums` is a set of the gap's checks. At the end, of all `solved` bits only bit i flips the sum of set i.
    """
    rank = 0
    for bit in candidates:
        found = rank
        while found < len(sums) and not _inner_product(sums[found], effects[bit]):
            found += 1
        if found == len(sums):
            continue
        if found != rank:
            _add(sums[rank], sums[found])
        for row in range(len(sums)):
            if row != rank and _inner_product(sums[row], effects[bit]):
                _add(sums[row], sums[rank])
        solved[rank] = bit
        rank += 1
    return rank


@kernel
def _substitute(starts: Array, columns: Array, rows: Array, pivots: Array, coded: Array) -> None:
    for index in range(len(rows)):
        coded[pivots[index]] ^= check_sum(starts, columns, rows[index], coded)


@kernel
def _close_gap(
    starts: Array, columns: Array, gap: Array, sums: Array, solved: Array, table: Array, coded: Array
) -> None:
    """Set the `solved` bits. `table` gets the sum of every subset of each eight checks, to take `sums` byte by byte."""
    for index in range(len(gap)):
        parity, half = check_sum(starts, columns, gap[index], coded), 1 << index % 8
        for subset in range(half):
            table[index // 8, half + subset] = table[index // 8, subset] ^ parity
    for row in range(len(solved)):
        total = np.uint16(0)
        for byte in range(len(table)):
            total ^= table[byte, sums[row, byte]]
        coded[solved[row]] = total
