"""The trellis of a block, in Ungerboeck's form: symbols x have the log likelihood 2 Re xᴴh − xᴴGx.

For the true channel, h = Aᴴy/σ² is the matched filter's output and G = AᴴA/σ² is circulant and banded. G is given by
its *lags* g₀ … g_memory, where gₗ = G[n, n − l].
"""

import math

from turbo_eq.equalizers.protocol.lanes import Setup
from turbo_eq.equalizers.trellis.bcjr import Form, sweep
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, store
from turbo_eq.lanes.vector import LANES
from turbo_eq.modulation.axes import Axes

MAX_STATES = 4096
MAX_BRANCHES = 65536
_WINDOW_ROWS = 1 << 18  # 16 MB of state metrics; beyond that they are computed twice instead of kept


def check_trellis(name: str, setup: Setup, axes: Axes, memory: int, remedy: str) -> None:
    """Refuse a trellis that is too large, or several senders."""
    if setup.senders > 1:
        raise InputError(f"--equalizer {name} takes one sending antenna, not {setup.senders}. Use ep or ut-amp.")
    bits = axes.form[1]
    if 1 << bits * memory > MAX_STATES or 1 << bits * (memory + 1) > MAX_BRANCHES:
        raise InputError(
            f"--equalizer {name} needs {1 << bits}^{memory} states for {setup.constellation.name} with a memory of "
            f"{memory}, and the limit is {MAX_STATES:,} states and {MAX_BRANCHES:,} branches. {remedy}"
        )


def trellis_bytes(axes: Axes, memory: int, symbols: int, *, moments: bool = False, exact: bool = False) -> int:
    shapes = _shapes(Form(*axes.form, memory, moments, exact), symbols)
    return 8 * LANES * sum(math.prod(shape) for shape in shapes)


def _shapes(form: Form, symbols: int) -> list[tuple[int, int]]:
    """Of the kernel's arrays of wide numbers: alphas, checkpoints, room and mixture."""
    kept = math.ceil(symbols / form.stride)
    window = min(kept, max(_WINDOW_ROWS // (2 * form.states), math.isqrt(kept)))
    labels, states = 1 << form.bits, form.states
    return [(window, states), (math.ceil(kept / window), states), (5, states * labels), (symbols * form.exact, labels)]


class Trellis:
    """Serves any number of blocks in a call. With `moments` it gives those, and otherwise the bits' extrinsics.

    α and β start flat, `warm_up` steps round the circle. With none, the result is exact: the sum of one sweep for each
    state in which the circle can start and end.
    """

    def __init__(self, axes: Axes, memory: int, symbols: int, warm_up: int | None, *, moments: bool = False) -> None:
        form = Form(*axes.form, memory, moments, exact=warm_up is None and memory > 0)
        self._axes, self._warm_up, self._sweep = axes, (warm_up or 0) if memory else 0, sweep(form)
        self._buffers = [layout.empty(*shape, 2) for shape in _shapes(form, symbols)]

    def run(self, matched: Array, lags: Array, prior: Array, out: Array) -> None:
        """`matched` is h, (blocks, symbols, 2, 16), and `lags` (blocks, memory + 1, 2, 16); real axes use real lags.

        `out` takes ratios like `prior`. With `moments` it takes the posterior covariance's lags, averaged over each
        block, and the posterior means replace `matched`.
        """
        axes, ratios = self._axes, prior.reshape(-1, LANES)
        self._sweep(axes.levels, axes.positions, matched, lags, ratios, self._warm_up, *self._buffers, out)


@kernel
def divide_blocks(values: Array, divisors: Array) -> None:
    """Divide each block of a lane array by its row of `divisors`."""
    rows = values.size // divisors.size
    for block in range(len(divisors)):
        scale = 1 / load(divisors, block)
        for row in range(block * rows, (block + 1) * rows):
            store(values, row, load(values, row) * scale)
