"""The optimum equalizer: BCJR on the channel's trellis (Douillard and others, 1995)."""

from dataclasses import dataclass

import numpy as np

from turbo_eq.equalizers import trellis
from turbo_eq.equalizers.base import Equalizer
from turbo_eq.equalizers.protocol import LaneEqualizer, Observation, Setup
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.primitives import load, load_complex, maximum, rectangular, splat, store
from turbo_eq.lanes.vector import LANES
from turbo_eq.modulation.axes import Axes, one_axis
from turbo_eq.modulation.kernels import level
from turbo_eq.modulation.weights import exponentiate, log_priors, write_extrinsics

MAX_STATES = 4096
MAX_BRANCHES = 65536
WARM_UP = 64
_WINDOW_ROWS = 1 << 18  # 16 MB of state metrics; beyond that they are computed twice instead of kept


@dataclass(frozen=True, kw_only=True)
class Map(Equalizer):
    """Exact bit probabilities, at a cost that grows as (levels)^(taps). Square QAM on real taps is two PAM trellises.

    The prefix makes the trellis circular. Blocks of up to 64 symbols (24, above 256 states) are exact. Longer ones
    warm up over 64 steps round the circle.
    """

    name = "map"
    summary = f"BCJR on the channel's trellis: the optimum, up to {MAX_STATES} states"

    def check(self, setup: Setup) -> None:
        others = "Use ep or ut-amp, and no-isi for a bound."
        if setup.senders * setup.receivers > 1:
            raise InputError(
                f"--equalizer map takes one antenna at each end, not {setup.senders}x{setup.receivers}. {others}"
            )
        bits, memory = _axes(setup).form[1], setup.length - 1
        if 1 << bits * memory > MAX_STATES or 1 << bits * setup.length > MAX_BRANCHES:
            raise InputError(
                f"--equalizer map needs {1 << bits}^{memory} states for {setup.constellation.name} on {setup.length} "
                f"taps, and the limit is {MAX_STATES:,} states and {MAX_BRANCHES:,} branches. {others}"
            )

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return LaneMap(setup)

    def extra_bytes(self, setup: Setup) -> int:
        bits = _axes(setup).form[1]
        states, window = _states_and_window(bits, setup)
        rows = (window + setup.symbols // window + 4) * states + (3 * states + 2 * setup.symbols << bits)
        return 4 * LANES * rows


def _axes(setup: Setup) -> Axes:
    """Complex taps mix the two axes of QAM."""
    return setup.constellation.axes if setup.real_taps else one_axis(setup.constellation.points)


def _states_and_window(bits: int, setup: Setup) -> tuple[int, int]:
    states = 1 << bits * (setup.length - 1)
    return states, min(setup.symbols, max(_WINDOW_ROWS // states, round(setup.symbols**0.5)))


class LaneMap(LaneEqualizer):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.axes = _axes(setup)
        self._bits = self.axes.form[1]
        labels, (states, window) = 1 << self._bits, _states_and_window(self._bits, setup)
        self._exact = setup.symbols <= (64 if states <= 256 else 24)
        self._samples, self._outputs = layout.full(0, setup.symbols, 2), layout.empty(states * labels, 2)
        self._log_priors, self._log_masses = layout.empty(2, setup.symbols, labels)
        self._buffers = trellis.Buffers(
            likelihoods=layout.empty(states * labels),
            priors=layout.empty(labels),
            masses=layout.empty(labels),
            alphas=layout.empty(window + 1, states),
            checkpoints=layout.empty(-(-setup.symbols // window), states),
            betas=layout.empty(2, states),
        )

    def observe(self, observation: Observation) -> None:
        self._observation = observation

    def equalize(self, prior: Array) -> None:
        shape = (self.setup.blocks, self.setup.symbols, -1, LANES)
        one_dimensional = self.setup.real_taps and not self.axes.planar
        for samples, taps, noise_variance, ratios, out in zip(
            *self._observation, prior.reshape(shape), self.extrinsic.reshape(shape), strict=True
        ):
            known = trellis.Trellis(
                self._samples, self._outputs, np.reciprocal(noise_variance), self._log_priors, self._bits
            )
            for axis, (levels, positions) in enumerate(zip(self.axes.levels, self.axes.positions, strict=True)):
                if one_dimensional:
                    self._samples[:, 0] = samples[0, :, axis]
                else:
                    self._samples[...] = samples[0]
                _branch_outputs(levels, taps[0, 0], self._bits, self._outputs)
                _label_priors(ratios, positions, self._log_priors)
                if self._exact:
                    trellis.every_start(known, self._buffers, self._log_masses)
                else:
                    trellis.wrap_around(known, self._buffers, WARM_UP, self._log_masses)
                _bit_extrinsics(self._log_masses, self._log_priors, ratios, positions, out)


@kernel
def _branch_outputs(levels: Array, taps: Array, bits: int, outputs: Array) -> None:
    for branch in range(len(outputs)):
        total = rectangular(0, 0)
        for delay in range(len(taps)):
            total += load_complex(taps, delay) * level(levels, (branch >> delay * bits) & (len(levels) - 1))
        store(outputs, branch, total)


@kernel
def _label_priors(prior: Array, positions: Array, out: Array) -> None:
    for n in range(len(out)):
        log_priors(out[n], prior[n], 0, positions, len(positions))
        largest = splat(0)
        for label in range(out.shape[1]):
            largest = maximum(largest, load(out[n], label))
        for label in range(out.shape[1]):
            store(out[n], label, load(out[n], label) - largest)


@kernel
def _bit_extrinsics(log_masses: Array, label_priors: Array, prior: Array, positions: Array, out: Array) -> None:
    for n in range(len(out)):
        weights = log_masses[n]
        for label in range(len(weights)):
            store(weights, label, load(weights, label) + load(label_priors[n], label))
        exponentiate(weights, len(positions))
        write_extrinsics(weights, prior[n], 0, positions, len(positions), out[n])
