"""What the readers of files share: the user's options, and the choice among a file's arrays."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from turbo_eq.channel.limits import MAX_FILE_BYTES, MAX_VALUES
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, shown


@dataclass
class Reading:
    """One reading of a source. An option is None if it was not given; `notes` collects what the summary tells."""

    where: str
    variable: str | None = None
    columns: bool = False
    complex: bool | None = None
    header: bool | None = None
    index: bool | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def refuse(self, fault: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self.where}{f', line {line},' if line else ''} {fault}") from None

    def without(self, *options: str, because: str) -> None:
        """Refuse those of the `options` that were given, since they would have no effect."""
        for option in options:
            if getattr(self, option) not in ((None, False) if option == "columns" else (None,)):
                spelled = f"--{option}" if option in ("variable", "columns") else f":{option}="
                raise InputError(f"{spelled} has no effect on {self.where}, which {because}. Remove it.")

    def check_size(self, values: int = 0, *, unpacked: int = 0) -> None:
        if values > MAX_VALUES:
            self.refuse(f"holds more than the limit of {MAX_VALUES:,} values. Save a part of it.")
        if unpacked > MAX_FILE_BYTES:
            self.refuse(f"unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes. Save a part of it.")


@dataclass(frozen=True)
class Candidate:
    """An array in a file. It is read only if chosen; `fault` says why it cannot be."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Array] | None = None
    fault: str = ""
    is_sized: bool = True

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape))
        return shown(self.name) + (f" ({size})" if size and self.load and self.is_sized else "")


UNKNOWN_SHAPE = (2,)  # of an array that cannot be read, but might be the channel: it must not be passed over


def choose(reading: Reading, candidates: list[Candidate]) -> Array:
    """The array that `--variable` names, or the only one that could be a channel."""
    arrays = [each for each in candidates if math.prod(each.shape) > 1] or candidates
    if not arrays:
        reading.refuse("holds no array of numbers. Save the taps as a vector, or as a matrix with a response a row.")
    if reading.variable is not None:
        wanted = reading.variable.strip().strip("/").replace("/", ".")
        exact = [each for each in candidates if each.name in (wanted, reading.variable)]
        elements = [each for each in candidates if re.sub(r"[({]\d+[)}]", "", each.name) == wanted]
        if not exact and len(elements) > 1:
            return _stacked(reading, elements, wanted)
        inside = [each for each in arrays if each.name.startswith((f"{wanted}.", f"{wanted}(", f"{wanted}{{"))]
        matches = exact or elements or inside or [each for each in arrays if each.name.endswith(f".{wanted}")]
        if not matches:
            reading.refuse(f"has no array {shown(reading.variable)}. Give --variable one of: {listed(arrays)}.")
        arrays = matches
    if len(arrays) > 1:
        likeliest = max(arrays, key=lambda each: math.prod(each.shape))
        reading.refuse(
            f"holds several arrays: {listed(arrays)}. Choose one with --variable, such as "
            f"--variable {shown(likeliest.name)}."
        )
    reading.variable = arrays[0].name or None
    if reading.variable:
        reading.notes.append(f"variable {shown(reading.variable)}")
    return _loaded(reading, arrays[0])


def listed(items: Iterable[object]) -> str:
    """The first twelve `items`, between commas."""
    words = [str(each) for each in items]
    return ", ".join(words[:12]) + (f" and {len(words) - 12:,} more" if len(words) > 12 else "")


def from_fields(array: Array) -> Array:
    """`array`, made complex if it is a record array of real and imaginary parts."""
    names = part_names(array.dtype)
    return array[names[0]] + 1j * array[names[1]].astype(np.float64) if names else array


def part_names(dtype: np.dtype) -> tuple[str, str] | None:
    """The fields of a record type that hold real and imaginary parts, if it has just those."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i")):
        if names.keys() == {real, imaginary} and len(dtype.names or ()) == 2:
            return names[real], names[imaginary]
    return None


def _loaded(reading: Reading, candidate: Candidate) -> Array:
    if candidate.load is None:
        reading.refuse(f"holds {f'{candidate}, which is ' if candidate.name else ''}{candidate.fault}")
    reading.check_size(math.prod(candidate.shape))
    return candidate.load()


def _stacked(reading: Reading, elements: list[Candidate], name: str) -> Array:
    """The vectors of a cell or struct array, as the rows of a set."""
    sizes = {math.prod(each.shape) for each in elements} | {max(each.shape, default=1) for each in elements}
    if len(sizes) > 1:
        reading.refuse(f"holds {listed(elements)}, which are not vectors of one length. Choose one with --variable.")
    reading.without("columns", because="holds each response in an element of its own")
    reading.check_size(sizes.pop() * len(elements))
    reading.notes.append(f"the {len(elements):,} elements of variable {shown(name)}")
    return np.stack([_loaded(reading, each).ravel() for each in elements])
