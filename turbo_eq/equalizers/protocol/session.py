"""A lane equalizer at work on a user's ordinary arrays."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from turbo_eq.equalizers.protocol.lanes import LaneEqualizer, Observation, Setup
from turbo_eq.inputs import arrays
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, shown
from turbo_eq.inputs.parts.overrides import refuse_overrides
from turbo_eq.lanes import layout, soft
from turbo_eq.modulation.constellation import Constellation


class Session:
    """The state of an equalizer on some blocks, kept from one `update` to the next."""

    def __init__(
        self,
        check: Callable[[Setup], None],
        make: Callable[[Setup], LaneEqualizer],
        block: ArrayLike,
        taps: ArrayLike,
        noise_variance: ArrayLike,
        constellation: Constellation,
        *,
        mimo: bool,
    ) -> None:
        if not isinstance(constellation, Constellation):
            raise InputError(f"constellation {shown(constellation)} is not allowed. Give, say, Constellation.qam(4).")
        refuse_overrides("constellation", constellation)
        batch, self._samples, self._taps, self._noise = _checked(block, taps, noise_variance, mimo=mimo)
        _, receivers, senders, length = self._taps.shape
        symbols = self._samples.shape[-1]
        self._setup = Setup(
            constellation=constellation,
            symbols=symbols,
            length=length,
            real_taps=not np.iscomplexobj(self._taps),
            senders=senders,
            receivers=receivers,
        )
        check(self._setup)
        self._shape = (*batch, senders, symbols) if mimo else (*batch, symbols)
        self._make = make
        self._running: dict[int, LaneEqualizer] = {}

    def update(self, prior: ArrayLike | None = None) -> Array:
        """The extrinsic LLRs for these prior LLRs."""
        return self.run(prior, keep_state=True)

    def run(self, prior: ArrayLike | None, *, keep_state: bool) -> Array:
        """Without its state, only one batch of blocks is in lanes at a time."""
        checked = self._setup.constellation.checked_prior(prior, self._shape)
        llrs = checked.reshape(-1, self._setup.sent_bits)
        extrinsic = np.empty(llrs.shape)
        for frames in layout.batches(len(llrs)):
            equalizer = self._running.pop(frames.start, None) or self._started(frames)
            ratios = equalizer.update(soft.to_soft_lanes(llrs[frames]))
            extrinsic[frames] = soft.from_soft_lanes(ratios)[: frames.stop - frames.start]
            if keep_state:
                self._running[frames.start] = equalizer
        return extrinsic.reshape(checked.shape)

    def _started(self, frames: slice) -> LaneEqualizer:
        """An equalizer that has seen these blocks in units in which each channel has energy 1, as float32 needs."""
        taps = self._taps[frames]
        peak = abs(taps).max(axis=(1, 2, 3), keepdims=True)
        size = peak * np.sqrt((abs(taps / peak) ** 2).sum(axis=3).mean(axis=(1, 2))).reshape(peak.shape)
        samples = self._samples[frames] / size[:, 0]
        samples = samples / np.maximum(abs(samples) / 1e6, 1)
        noise = (np.sqrt(self._noise[frames]) / size.ravel()).clip(1e-6, 1e6) ** 2
        equalizer = self._make(self._setup)
        lanes = layout.to_complex_lanes(samples), layout.to_complex_lanes(taps / size), layout.to_lanes(noise)
        equalizer.start(Observation(lanes[0][None], lanes[1][None], lanes[2][None]))
        return equalizer


def _checked(
    block: ArrayLike, taps: ArrayLike, noise_variance: ArrayLike, *, mimo: bool
) -> tuple[tuple[int, ...], Array, Array, Array]:
    """The batch shape, and with it flattened: samples (frames, R, n), taps (frames, R, T, length), noise (frames,)."""
    samples = arrays.with_axis("block", arrays.finite("block", block))
    response = arrays.real_if_close(arrays.with_axis("taps", arrays.finite("taps", taps)))
    noise = arrays.positive("noise_variance", noise_variance)
    shapes = f"block has shape {samples.shape}, taps {response.shape} and noise_variance {noise.shape}"
    if not mimo:
        samples, response = samples[..., None, :], response[..., None, None, :]
    elif samples.ndim < 2 or response.ndim < 3 or samples.shape[-2] != response.shape[-3] or not response.size:
        raise InputError(f"{shapes}. Give (..., receivers, n) and (..., receivers, senders, length).")
    if response.shape[-1] > samples.shape[-1]:
        raise InputError(f"{shapes}: the channel is longer than the block. Give longer blocks, or fewer taps.")
    if not response.any(axis=(-1, -2, -3)).all():
        raise InputError("taps are all zero. Give a channel with at least one tap that is not.")
    batch = samples.shape[:-2]
    if noise.shape == (*batch, 1):
        noise = noise[..., 0]
    try:
        response, noise = np.broadcast_to(response, batch + response.shape[-3:]), np.broadcast_to(noise, batch)
    except ValueError:
        raise InputError(f"{shapes}. Give one channel and one variance for all the blocks, or one for each.") from None
    frames = math.prod(batch)
    return (
        batch,
        samples.reshape(frames, *samples.shape[-2:]),
        response.reshape(frames, *response.shape[-3:]),
        noise.ravel(),
    )
