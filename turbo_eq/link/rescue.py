"""A second chance for a frame that is stuck on a wrong codeword of a convolutional code.

Two wrong neighbours can hide in a spectral null. Each then confirms the other to the equalizer, and with a few such
pairs in one error event the decoder overrules the event's other bits, which the equalizer has right. So a frame that
keeps overruling a confident input gets a *kick*: for one pass, the inputs that agree with its codeword count for much
less than those that object. From then on it delivers whichever of its codewords lies nearest to the samples, so a kick
that was not needed does no harm. Nothing here sees the sent bits.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from turbo_eq.channel.convolution import Multipath
from turbo_eq.codes.base import LaneDecoded, LaneDecoder
from turbo_eq.equalizers.protocol.lanes import Observation
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.maths import add_term, empty_sum, energy, exp, log, sum_of
from turbo_eq.lanes.primitives import load, load_complex, pack, store, unpack, where
from turbo_eq.lanes.soft import bounded
from turbo_eq.lanes.vector import LANES
from turbo_eq.link.decisions import OVERRULED, Decisions, overruled
from turbo_eq.link.link import Link
from turbo_eq.modulation.kernels import map_words

KICKS = (3.0, 6.0, 12.0)
"""What the agreeing LLRs are divided by, in each attempt. An ordinary iteration follows each."""

MOST_DOUBT = 5.0
"""A frame that predicts more errors than this is still on its way, and not stuck."""

SURE = 0.1
"""A frame whose doubt has just fallen below this gets one more pass: only now can the equalizer object."""

Heard = Callable[[], tuple[Observation, Array]]
"""What the equalizer last worked from, and its extrinsics."""


class Rescue(LaneDecoder):
    """Stands in the turbo loop for `decoder`. Call `start` before a batch, and `review` after each iteration."""

    def __init__(self, link: Link, decoder: LaneDecoder) -> None:
        self._link, self._decoder = link, decoder
        self._confident = min(math.log(link.coded_bits) + 1.5, OVERRULED)  # few honest frames hold such an error
        self._kicks = np.zeros(LANES, int)
        self._strength, self._distance, self._least_distance = layout.full(1, 3, 1)

    def start(self, permutation: Array, heard: Heard) -> None:
        """The frames' states are words. A frame is *astray* while its decoder is not on its best codeword."""
        self._permutation, self._heard = permutation, heard
        self._calm = self._sure = self._suspects = self._kicked = self._rescued = self._astray = self._given_up = 0
        self._kicks.fill(0)

    def reset(self) -> None:
        self._decoder.reset()

    def decode(self, ratios: Array) -> LaneDecoded:
        if self._kicked:
            _weaken_agreement(self._codeword, self._kicked, self._strength, ratios)
        decoded = self._decoder.decode(ratios)
        if self._kicked:
            _strengthen(self._kicked, self._strength, decoded.extrinsic)
        if self._rescued:
            self._keep_nearest(decoded, 0)
        return decoded

    def review(self, decoder_input: Array, decoded: LaneDecoded, decisions: Decisions, settled: int) -> int:
        """Choose the frames to kick in the next pass. Returns the word of those that should not stop yet."""
        running, just_kicked = ~decisions.stopped, self._kicked
        self._rescued &= running
        was_calm, self._calm = self._calm, _below(decisions.doubt, MOST_DOUBT) & running
        was_sure, self._sure = self._sure, _below(decisions.doubt, SURE)
        watched = self._calm & was_calm & ~just_kicked
        objecting = overruled(decoder_input, decoded, self._confident) & ~self._given_up if watched | settled else 0
        earlier, self._suspects = self._suspects, objecting & watched | just_kicked
        self._kicked = self._suspects & earlier & ~just_kicked & ~decisions.changed
        if self._kicked:
            self._plan_kicks(decoded)
        return objecting | just_kicked | self._rescued & self._astray | self._sure & ~was_sure

    def _plan_kicks(self, decoded: LaneDecoded) -> None:
        for lane in range(LANES):
            if self._kicked >> lane & 1:
                self._strength[0, lane] = KICKS[self._kicks[lane]]
                self._kicks[lane] += 1
                self._given_up |= int(self._kicks[lane] == len(KICKS)) << lane
        if not self._rescued:
            self._keep_nearest(decoded, self._kicked)
        elif new := self._kicked & ~self._rescued:
            _choose(new, decoded.posterior, self._distance, self._best, self._least_distance, 0)
        self._rescued |= self._kicked

    def _keep_nearest(self, decoded: LaneDecoded, new: int) -> None:
        """Measure each frame's codeword against the samples. Rescued frames fall back on their best posteriors."""
        link, (observation, extrinsic) = self._link, self._heard()
        message, filler = np.empty(link.message_bits, np.uint16), np.empty(link.sent_bits - link.coded_bits, np.uint16)
        _harden(decoded.posterior, message)
        _harden(extrinsic[link.coded_bits :], filler)
        self._codeword = link.code.encode_words(message)
        map_words(link.modulation.axes, np.concatenate([self._codeword.take(self._permutation), filler]), self._symbols)
        _squared_distance(self._multipath.send(self._symbols, observation.taps), observation.samples, self._distance)
        self._astray = _choose(new, decoded.posterior, self._distance, self._best, self._least_distance, self._rescued)

    # Most runs never need these.

    @functools.cached_property
    def _best(self) -> Array:
        return layout.full(1, self._link.message_bits)

    @functools.cached_property
    def _symbols(self) -> Array:
        return layout.empty(self._link.blocks, self._link.antennas.senders, self._link.symbols, 2)

    @functools.cached_property
    def _multipath(self) -> Multipath:
        link, length = self._link, self._link.channel.length
        antennas = {"senders": link.antennas.senders, "receivers": link.antennas.receivers}
        return Multipath(blocks=link.blocks, symbols=link.symbols, prefix=length - 1, length=length, **antennas)


@kernel
def _below(values: Array, limit: float) -> int:
    return int(pack(load(values, 0) < limit))


@kernel
def _harden(ratios: Array, words: Array) -> None:
    for i in range(len(words)):
        words[i] = pack(load(ratios, i) > 1)


@kernel
def _weaken_agreement(codeword: Array, frames: int, strength: Array, ratios: Array) -> None:
    chosen, share = unpack(np.uint16(frames)), 1 / load(strength, 0)
    for i in range(len(ratios)):
        ratio = load(ratios, i)
        store(ratios, i, where(chosen & ~((ratio > 1) ^ unpack(codeword[i])), exp(share * log(ratio)), ratio))


@kernel
def _strengthen(frames: int, strength: Array, ratios: Array) -> None:
    """Bring the decoder's answer back to scale, or the equalizer would start all over again."""
    chosen, factor = unpack(np.uint16(frames)), load(strength, 0)
    for i in range(len(ratios)):
        store(ratios, i, where(chosen, bounded(exp(factor * log(load(ratios, i)))), load(ratios, i)))


@kernel
def _squared_distance(predicted: Array, samples: Array, out: Array) -> None:
    sums = empty_sum()
    for i in range(samples.size // (2 * LANES)):
        sums = add_term(sums, energy(load_complex(samples, i) - load_complex(predicted, i)), i)
    store(out, 0, sum_of(sums))


@kernel
def _choose(new: int, posterior: Array, distance: Array, best: Array, least_distance: Array, rescued: int) -> int:
    """Keep the posteriors of the `new` frames, and of `rescued` ones as near as ever. Returns the other `rescued`."""
    old = unpack(np.uint16(rescued))
    keep = unpack(np.uint16(new)) | (old & (load(distance, 0) <= load(least_distance, 0)))
    store(least_distance, 0, where(keep, load(distance, 0), load(least_distance, 0)))
    for i in range(len(posterior)):
        store(best, i, where(keep, load(posterior, i), load(best, i)))
        store(posterior, i, where(old, load(best, i), load(posterior, i)))
    return int(pack(old & ~keep))
