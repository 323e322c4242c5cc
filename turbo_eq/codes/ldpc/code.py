"""Low-density parity-check codes: those of IEEE 802.11n, or any other by its parity-check matrix."""

import os
import warnings
from typing import Any

from turbo_eq.codes.base import MAX_ITERATIONS, ROW_BYTES, BlockCode, LaneDecoder
from turbo_eq.codes.ldpc.checks import Checks
from turbo_eq.codes.ldpc.decoder import LdpcDecoder
from turbo_eq.codes.ldpc.encoder import LdpcEncoder
from turbo_eq.codes.ldpc.files import read_checks
from turbo_eq.codes.ldpc.wifi import wifi_checks, wifi_names
from turbo_eq.codes.spelling import changed_options
from turbo_eq.files.reading import looks_like_file
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, real_number, shown, switch, unknown_name, whole_number

ALGORITHMS = ("sum-product", "min-sum")
_ITERATIONS = 20
_SCALE = 0.75


class LdpcCode(BlockCode):
    """The code of all words c with H c = 0 (mod 2), with a layered decoder.

    `parity_check` is a name such as "wifi-648-1/2", H itself as a SciPy sparse matrix or an array (checks, coded bits)
    of any rank, or the path of a file with H, an alist or a .qc table. The message stands at `message_positions`.

    `algorithm` is "sum-product" or "min-sum", whose messages are multiplied by `scale` (0.75 by default). Each frame
    gets at most `iterations` iterations in each decoder pass; with `early_stop` it stops once all its checks hold.

    >>> code = LdpcCode([[1, 1, 0, 0], [0, 1, 1, 1]])
    >>> code.encode([1, 0]), code.message_positions
    (array([1, 1, 0, 1], dtype=uint8), array([0, 2]))
    >>> LdpcCode("wifi-648-3/4").message_bits
    486
    """

    def __init__(
        self,
        parity_check: Any,
        *,
        algorithm: str = "sum-product",
        iterations: int = _ITERATIONS,
        scale: float | None = None,
        early_stop: bool = True,
    ) -> None:
        self.algorithm = str(algorithm).lower()
        if self.algorithm not in ALGORITHMS:
            raise unknown_name("--code ldpc: algorithm", str(algorithm), ALGORITHMS)
        self.iterations = whole_number("--code ldpc: iterations", iterations, 1, MAX_ITERATIONS)
        self.early_stop = switch("--code ldpc: early_stop", early_stop)
        self.scale = None
        if self.algorithm == "min-sum":
            self.scale = real_number("--code ldpc: scale", _SCALE if scale is None else scale, 0.01, 1)
        elif scale is not None:
            raise InputError(f"--code ldpc: scale {shown(scale)} is for min-sum. Add algorithm=min-sum, or remove it.")
        self._standard, self._checks, sent = _load(parity_check)
        self._encoder = LdpcEncoder(self._checks)
        self.coded_bits, self.message_bits = self._checks.length, len(self._encoder.message_positions)
        if not self.message_bits:
            raise InputError(
                f"The parity-check matrix has rank {self.coded_bits}, which leaves none of its {self.coded_bits} "
                "columns for a message. Give it as (checks, coded bits); it may be transposed."
            )
        if sent < self.coded_bits:
            warnings.warn(
                f"--code ldpc:{shown(parity_check)} marks {sent:,} of its {self.coded_bits:,} bits as sent, but "
                f"all are sent here: the rate is {self.message_bits}/{self.coded_bits}, not "
                f"{self.message_bits}/{sent}. Remove the file's last line to confirm that.",
                stacklevel=2,
            )
        usual = {"algorithm": ALGORITHMS[0], "iterations": _ITERATIONS, "early_stop": True}
        options = changed_options(self._options(), usual | {"scale": self.scale and _SCALE})
        self.name = f"ldpc:{self._standard or f'({self.coded_bits},{self.message_bits})'}{options}"

    @property
    def parity_check(self) -> Any:
        """H as a SciPy CSR array, without its rows of zeros."""
        return self._checks.matrix()

    @property
    def message_positions(self) -> Array:
        """Where the message stands in the codeword, in rising order."""
        return self._encoder.message_positions.copy()

    def encode_words(self, message: Array) -> Array:
        return self._encoder.encode_words(message)

    def lane_decoder(self, message_bits: int) -> LaneDecoder:
        options: dict[str, Any] = {"iterations": self.iterations, "scale": self.scale, "early_stop": self.early_stop}
        return LdpcDecoder(self._checks, self.message_positions, **options)

    def decoder_bytes(self, message_bits: int) -> int:
        return (len(self._checks.columns) + 3 * self.coded_bits + message_bits) * ROW_BYTES

    def record(self) -> dict[str, Any]:
        record = {"name": self.name, **self._options()}
        if self._standard:
            return record
        starts, columns, length = self._checks
        return record | {"length": length, "row_starts": starts.copy(), "columns": columns.copy()}

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("algorithm", "scale", "iterations", "early_stop")}


def _load(source: Any) -> tuple[str | None, Checks, int]:
    """The name of the standard code, if `source` is one; its checks; and the bits that it marks as sent."""
    if isinstance(source, str) and source.lower() in wifi_names():
        return source.lower(), (checks := wifi_checks(source.lower())), checks.length
    if isinstance(source, str) and not looks_like_file(source):
        raise unknown_name("--code ldpc: the code", source, [*wifi_names(), "a file with a parity-check matrix"])
    if isinstance(source, str | os.PathLike):
        checks, sent = read_checks(source)
        return None, checks, int(sent.sum())
    return None, (checks := Checks.from_matrix(source)), checks.length
