"""Expectation propagation with channel shortening: an FFT filter and a small trellis in turn.

`ep` trades Gaussian messages with one variance, and so forgets that the errors of neighbouring symbols go together.
Here a message exp(2 Re xᴴh − xᴴGx) has a banded G, of `memory` lags, and the denoiser is a trellis. Each side fits
such a Gaussian to its posterior's mean and first covariance lags, and divides out what it was told. The first step is
the channel shortener of Rusek and Prlja (2012) with soft cancellation.
"""

from dataclasses import dataclass, field

import numpy as np

from turbo_eq.equalizers.linear.modes import Modes
from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup
from turbo_eq.equalizers.protocol.options import Equalizer
from turbo_eq.equalizers.trellis import precision
from turbo_eq.equalizers.trellis.block import Trellis, check_trellis, trellis_bytes
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import inline, kernel
from turbo_eq.lanes.maths import add_term, conjugate, empty_sum, exp, log, sum_of
from turbo_eq.lanes.primitives import load, load_complex, maximum, rectangular, store
from turbo_eq.lanes.vector import LANES, ComplexLanes, Lanes
from turbo_eq.modulation.axes import Axes, one_axis
from turbo_eq.modulation.kernels import prior_moments

TEMPER = 0.94
"""A trellis shorter than the channel is a little too sure of itself, so its LLRs are scaled by this."""

# The spectrum of the trellis's G stays above MARGIN times its mean, less DIP. Where it is negative it rewards long runs
# of errors. That is harmless while priors can resist, and ruinous at high SNR, since LLRs are bounded.
_DIP, _MARGIN = 1.0, 0.02

_PLANAR_BRANCHES = 64
_WARM_UP = 32


@dataclass(frozen=True, kw_only=True)
class CsEp(Equalizer):
    """`inner` steps a turbo iteration, each with two FFTs and a trellis of `memory` symbols, on any channel.

    On complex taps, square QAM is one trellis if that has at most 64 branches; otherwise it is two, which use only the
    real parts of the lags.
    """

    name = "cs-ep"
    summary = "expectation propagation with a shortened trellis: nearest to map"

    memory: int = field(default=1, metadata={"range": (0, 12)})
    inner: int = 4
    damping: float = 0.6

    def check(self, setup: Setup) -> None:
        check_trellis(self.name, setup, *self._trellis_form(setup), "Use cs-ep with a lower memory=, or ep.")

    def lane_equalizer(self, setup: Setup) -> LaneEqualizer:
        return _LaneCsEp(setup, self, *self._trellis_form(setup))

    def extra_bytes(self, setup: Setup) -> int:
        return trellis_bytes(*self._trellis_form(setup), setup.symbols)

    def _trellis_form(self, setup: Setup) -> tuple[Axes, int]:
        memory, points = min(self.memory, setup.length - 1), setup.constellation.points
        joint = not setup.real_taps and memory and len(points) ** (memory + 1) <= _PLANAR_BRANCHES
        return one_axis(points) if joint else setup.constellation.axes, memory


class _LaneCsEp(LaneEqualizer):
    """`said` is the G that the filter sends to the trellis, and `heard` the one that it gets back."""

    def __init__(self, setup: Setup, options: CsEp, axes: Axes, memory: int) -> None:
        super().__init__(setup)
        self._options, self._memory, self._planar = options, memory, axes.planar
        self._modes, self._trellis = Modes(setup), Trellis(axes, memory, setup.symbols, moments=True)
        bins = self._modes.fft.bins
        phases = np.exp(-2j * np.pi * np.outer(bins, np.arange(memory + 1)) / setup.symbols)
        self._phases = phases[..., None].astype(np.complex64).view(np.float32)
        self._means, self._variance = layout.empty(setup.blocks, setup.symbols, 2), layout.empty(setup.blocks, 1)
        self._work, self._sent = layout.empty(2, setup.symbols, 2)
        self._covariance = layout.empty(setup.symbols)

    def observe(self, observation: Observation) -> None:
        modes = self._modes
        modes.observe(observation)
        modes.power /= modes.noise_variance[:, None]
        modes.matched /= modes.noise_variance[:, None, None]

    def equalize(self, prior: Array) -> None:
        shape, trellis = (self.setup.blocks, self.setup.symbols, -1, LANES), self._trellis
        prior_moments(self.axes, prior, self._means, self._variance)
        self._modes.forward(self._means)
        for block in range(self.setup.blocks):
            trellis.set_prior(prior.reshape(shape)[block])
            heard = np.zeros((LANES, self._memory + 1), complex)
            heard[:, 0] = 1 / (self.setup.variance_scale * self._variance[block, 0] + self._least_variance(block))
            for steps_left in reversed(range(self._options.inner)):
                said = self._filter(block, heard)
                trellis.set_likelihood(self._work, said)
                trellis.wrap_around(_WARM_UP)
                if steps_left:
                    heard = self._feed_back(block, said, heard)
            trellis.write_extrinsics(self.extrinsic.reshape(shape)[block])
        if self._memory < self.setup.length - 1:
            _temper(self.extrinsic)

    def _least_variance(self, block: int) -> Array:
        """Too small to matter beside the noise, and large enough for float32 to divide a message out."""
        return 1e-3 * np.minimum(self._modes.noise_variance[block], 1)

    def _filter(self, block: int, heard: Array) -> Array:
        """The message to the trellis: writes h to `_work` and its spectrum to `_sent`, and returns G."""
        power, matched, lags = self._modes.power[block], self._modes.matched[block], layout.empty(self._memory + 1, 2)
        _posterior_covariance(power, layout.to_complex_lanes(heard), self._phases, self._covariance, lags)
        covariance = layout.from_complex_lanes(lags).astype(complex)
        said = precision.precision_for(covariance if self._planar else covariance.real + 0j) - heard
        scalar = np.einsum("kf,kf->f", power, self._covariance) / (len(power) * covariance[:, 0].real)  # as `ep` says
        dip = _DIP - _MARGIN * scalar
        kept = (scalar + dip) / (scalar + np.maximum(-precision.spectrum(said).min(axis=1), dip))
        said *= kept[:, None]  # towards the scalar, just far enough
        said[:, 0] += (1 - kept) * scalar
        messages = layout.to_complex_lanes(heard), layout.to_complex_lanes(said), self._phases
        _to_trellis(power, matched, self._covariance, self._means[block], *messages, self._sent, self._work)
        self._modes.inverse(self._work)
        return said

    def _feed_back(self, block: int, said: Array, heard: Array) -> Array:
        """The damped message to the filter: updates the spectrum of its mean in `_means`, and returns G."""
        covariance = self.setup.variance_scale * self._trellis.write_moments(self._work)
        covariance[:, 0] += self._least_variance(block)
        posterior = precision.precision_for(covariance)
        new = posterior - said
        new[:, 0] += np.maximum(np.minimum(posterior[:, 0].real / 20, 1) - precision.spectrum(new).min(axis=1), 0)
        self._modes.forward(self._work)
        damping, messages = self._options.damping, (layout.to_complex_lanes(new), layout.to_complex_lanes(said))
        _from_trellis(self._work, self._sent, *messages, self._phases, damping, self._means[block])
        mixed = damping * precision.covariance_of(new) + (1 - damping) * precision.covariance_of(heard)
        return precision.precision_for(mixed)


@inline
def _phase(phases: Array, k: int, lag: int) -> ComplexLanes:
    return rectangular(phases[k, lag, 0], phases[k, lag, 1])


@inline
def _in_bin(lags: Array, phases: Array, k: int) -> Lanes:
    """The eigenvalue of a banded matrix in bin k."""
    value = load_complex(lags, 0).real
    for lag in range(1, len(lags)):
        value += 2 * (load_complex(lags, lag) * _phase(phases, k, lag)).real
    return value


@inline
def _precision_in_bin(lags: Array, phases: Array, k: int) -> Lanes:
    """`_in_bin` for a matrix that is positive but for rounding."""
    return maximum(_in_bin(lags, phases, k), 1e-5 * load_complex(lags, 0).real)


@kernel
def _posterior_covariance(power: Array, heard: Array, phases: Array, covariance: Array, lags: Array) -> None:
    """The filter's posterior covariance 1/(λ/σ² + G) in each bin, and its first lags."""
    for k in range(len(power)):
        store(covariance, k, 1 / (load(power, k) + _precision_in_bin(heard, phases, k)))
    for lag in range(len(lags)):
        real, imag = empty_sum(), empty_sum()
        for k in range(len(power)):
            term = load(covariance, k) * conjugate(_phase(phases, k, lag))
            real, imag = add_term(real, term.real, k), add_term(imag, term.imag, k)
        store(lags, lag, rectangular(sum_of(real), sum_of(imag)) / len(power))


@kernel
def _to_trellis(
    power: Array,
    matched: Array,
    covariance: Array,
    means: Array,
    heard: Array,
    said: Array,
    phases: Array,
    sent: Array,
    out: Array,
) -> None:
    """h = G_said μ + G_heard (μ − m), where m is the mean that was heard and μ the posterior's."""
    for k in range(len(power)):
        mean = load_complex(means, k)
        shift = (load_complex(matched, k) - load(power, k) * mean) * load(covariance, k)
        store(sent, k, _in_bin(said, phases, k) * (mean + shift) + _precision_in_bin(heard, phases, k) * shift)
        store(out, k, load_complex(sent, k) * (1 / len(power)))


@kernel
def _from_trellis(
    posterior: Array, sent: Array, heard: Array, said: Array, phases: Array, damping: float, means: Array
) -> None:
    """m = x + G_heard⁻¹ (G_said x − h), where x is the trellis's posterior mean."""
    for k in range(len(means)):
        x = load_complex(posterior, k)
        new = x + (_in_bin(said, phases, k) * x - load_complex(sent, k)) / _precision_in_bin(heard, phases, k)
        store(means, k, damping * new + (1 - damping) * load_complex(means, k))


@kernel
def _temper(ratios: Array) -> None:
    for i in range(len(ratios)):
        store(ratios, i, exp(TEMPER * log(load(ratios, i))))
