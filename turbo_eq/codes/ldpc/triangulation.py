"""The order in which the checks of a sparse matrix can be solved one by one (Richardson and Urbanke, 2001)."""

import heapq
from typing import NamedTuple

import numpy as np

from turbo_eq.codes.ldpc.checks import Checks
from turbo_eq.inputs.arrays import Array


class Triangle(NamedTuple):
    """Once the `free` bits are set, check `rows[i]` gives bit `pivots[i]`, in this order. `gap` is the other checks."""

    rows: Array
    pivots: Array
    free: Array
    gap: Array


def triangulate(checks: Checks, given: int) -> Triangle:
    """Free the first `given` bits. Then take the check with the fewest unknown bits, free all but one, and repeat."""
    starts, columns = checks.starts.tolist(), checks.columns.tolist()
    weights = np.bincount(checks.columns, minlength=checks.length)
    column_starts = np.append(0, np.cumsum(weights)).tolist()
    column_rows = checks.rows[np.argsort(checks.columns, kind="stable")].tolist()
    known = [True] * given + [False] * (checks.length - given)
    unknowns = np.bincount(checks.rows[checks.columns >= given], minlength=len(starts) - 1).tolist()
    queue = sorted((count, row) for row, count in enumerate(unknowns) if count)
    rows, pivots = [], []
    while queue:
        count, row = heapq.heappop(queue)
        if count != unknowns[row]:  # an entry that a later one has overtaken
            continue
        open_bits = [column for column in columns[starts[row] : starts[row + 1]] if not known[column]]
        rows.append(row)
        pivots.append(open_bits[-1])
        for column in open_bits:
            known[column] = True
            for other in column_rows[column_starts[column] : column_starts[column + 1]]:
                unknowns[other] -= 1
                if unknowns[other] and other != row:
                    heapq.heappush(queue, (unknowns[other], other))
    free, gap = np.setdiff1d(np.arange(checks.length), pivots), np.setdiff1d(np.arange(len(unknowns)), rows)
    return Triangle(np.array(rows, np.int64), np.array(pivots, np.int64), free, gap)
