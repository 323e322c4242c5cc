"""No code at all."""

from typing import Any

import numpy as np

from turbo_eq.codes.base import ROW_BYTES, Code, LaneDecoded, LaneDecoder
from turbo_eq.inputs.arrays import Array
from turbo_eq.lanes.layout import empty, full


class Uncoded(Code):
    """`--code none`: the codeword is the message, and the decoder adds nothing to what it is told.

    >>> Uncoded().decode([2.0, -0.5]).bits
    array([0, 1], dtype=uint8)
    """

    name = "none"

    def message_length(self, capacity: int) -> int:
        return max(capacity, 0)

    def coded_length(self, message_bits: int) -> int:
        return message_bits

    def encode_words(self, message: Array) -> Array:
        return message.copy()

    def lane_decoder(self, message_bits: int, batches: int = 1) -> LaneDecoder:
        return _PassThrough(batches * message_bits)

    def decoder_bytes(self, message_bits: int) -> int:
        return 2 * message_bits * ROW_BYTES

    def record(self) -> dict[str, Any]:
        return {"name": self.name}


class _PassThrough(LaneDecoder):
    def __init__(self, length: int) -> None:
        self._decoded = LaneDecoded(full(1, length), empty(length))

    def decode(self, ratios: Array) -> LaneDecoded:
        np.copyto(self._decoded.posterior, ratios)
        return self._decoded
