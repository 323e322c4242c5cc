"""Moving the rows of lane arrays, for puncturing and interleaving inside a code."""

from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, splat, store

ERASED = -1
"""In place of a row number: a bit that was not sent."""


@kernel
def gather(ratios: Array, rows: Array, out: Array) -> None:
    """out[i] = ratios[rows[i]], or the ratio 1, an LLR of 0, where rows[i] is ERASED."""
    for index in range(len(rows)):
        store(out, index, splat(1) if rows[index] == ERASED else load(ratios, rows[index]))
