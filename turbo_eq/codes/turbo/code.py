"""The turbo code of LTE (3GPP TS 36.212, section 5.1.3.2)."""

import bisect
from fractions import Fraction
from typing import Any

import numpy as np

from turbo_eq.codes.base import MAX_ITERATIONS, ROW_BYTES, BlockCode, LaneDecoder
from turbo_eq.codes.convolutional.bcjr import Bcjr
from turbo_eq.codes.convolutional.puncturing import choose_rate
from turbo_eq.codes.convolutional.trellis import Trellis
from turbo_eq.codes.rows import ERASED
from turbo_eq.codes.spelling import changed_options
from turbo_eq.codes.turbo.decoder import TurboDecoder
from turbo_eq.codes.turbo.lte import lte_permutation, lte_sizes
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, switch, whole_number

_TRELLIS = Trellis((0o13, 0o15), recursive=True)
_RATES = ["1/3", "1/2"]
_ITERATIONS = 8


class TurboCode(BlockCode):
    """Two encoders `rsc:13,15` in parallel, the second behind LTE's interleaver, with an iterative exact MAP decoder.

    `message_bits` is one of the standard's 188 sizes K, from 40 to 6144. The codeword is x₀ z₀ z′₀ x₁ z₁ z′₁ …, then
    the first encoder's tail x z x z x z and the second's: 3K + 12 bits. At `rate` "1/2" the even steps keep only z and
    the odd steps only z′, and both tails stay: 2K + 12 bits.

    Each frame gets at most `iterations` iterations in each decoder pass. With `early_stop` it stops once every message
    bit's LLR is beyond ±20.

    >>> TurboCode(40).encode(np.zeros(40, int)).shape
    (132,)
    """

    def __init__(
        self,
        message_bits: int,
        *,
        rate: str | float | Fraction = "1/3",
        iterations: int = _ITERATIONS,
        early_stop: bool = True,
    ) -> None:
        sizes = lte_sizes()
        self.message_bits = whole_number("--code turbo: the size", message_bits, sizes[0], sizes[-1])
        setting = f"--code turbo:lte-{self.message_bits}"
        if self.message_bits not in sizes:
            above = bisect.bisect(sizes, self.message_bits)
            raise InputError(f"{setting} is not one of LTE's sizes. Take {sizes[above - 1]} or {sizes[above]}.")
        self.rate = choose_rate(setting, rate, _RATES)
        self.iterations = whole_number(f"{setting}: iterations", iterations, 1, MAX_ITERATIONS)
        self.early_stop = switch(f"{setting}: early_stop", early_stop)
        usual = {"rate": _RATES[0], "iterations": _ITERATIONS, "early_stop": True}
        self.name = f"turbo:lte-{self.message_bits}{changed_options(self._options(), usual)}"
        self._permutation = lte_permutation(self.message_bits)
        self._places = _places(self._permutation, punctured=self.rate == "1/2")
        self.coded_bits = int(self._places.max()) + 1

    def encode_words(self, message: Array) -> Array:
        coded = np.empty(self.coded_bits + 1, np.uint16)  # the place ERASED is the last, and is cut off
        coded[self._places[0]] = _TRELLIS.terminated(message)
        coded[self._places[1]] = _TRELLIS.terminated(message[self._permutation])
        return coded[:-1]

    def lane_decoder(self, message_bits: int) -> LaneDecoder:
        return TurboDecoder(_TRELLIS, self._permutation, self._places, self.iterations, self.early_stop)

    def decoder_bytes(self, message_bits: int) -> int:
        return 2 * Bcjr.bytes_needed(_TRELLIS, message_bits) + 8 * message_bits * ROW_BYTES

    def record(self) -> dict[str, Any]:
        return {"name": self.name, **self._options()}

    def _options(self) -> dict[str, Any]:
        return {"rate": self.rate, "iterations": self.iterations, "early_stop": self.early_stop}


def _places(permutation: Array, *, punctured: bool) -> Array:
    """(2 encoders, K + 3 steps, 2 outputs): where each output stands in the codeword, or ERASED."""
    sent = np.ones((len(permutation), 3), bool)
    if punctured:
        sent[1::2, 1] = sent[0::2, 2] = False
    systematic, first, second = np.where(sent, np.cumsum(sent).reshape(sent.shape) - 1, ERASED).T
    bodies = np.stack([[systematic, first], [systematic[permutation], second]]).transpose(0, 2, 1)
    tails = sent.sum() + np.arange(4 * _TRELLIS.memory).reshape(2, -1, 2)
    return np.ascontiguousarray(np.concatenate([bodies, tails], axis=1))
