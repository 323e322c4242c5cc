"""MATLAB files of versions 5 to 7.

`scipy.io.loadmat` has no bound on what it unpacks or allocates, and a damaged file can crash the interpreter in it.
So this walks the file's elements itself. Each is a type, a size and data; an array is an element made of elements.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from turbo_eq.channel.limits import MAX_ARRAYS, MAX_DEPTH, MAX_FILE_BYTES
from turbo_eq.channel.loading.reading import UNKNOWN_SHAPE, Candidate, Reading, choose
from turbo_eq.inputs.arrays import Array

HEADER_BYTES = 128
NOT_PLAIN = "not a plain array. Convert it in MATLAB, as with full or table2array, and save it again."
WORDS_AND_TIMES = ("char", "logical", "string", "datetime", "duration", "categorical", "function_handle")

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15  # types of element
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17  # classes of array
_NUMERIC = range(6, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800  # flags beside the class

Element = tuple[int, memoryview]


def read_matlab(reading: Reading, content: bytes) -> Array:
    walk = _Walk(reading, "<" if content[126:HEADER_BYTES] == b"IM" else ">")
    candidates: list[Candidate] = []
    unpacked = 0
    for kind, data in walk.elements(memoryview(content)[HEADER_BYTES:]):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            tag = zlib.decompressobj().decompress(data[:4096], 8)
            size = 8 + struct.unpack(f"{walk.order}II", tag)[1]
            unpacked += size
            reading.check_size(unpacked=unpacked)
            inflated = inflater.decompress(data, min(size + 8, MAX_FILE_BYTES))
            if not inflater.eof:  # the checksum comes last
                raise EOFError
            kind, data = next(walk.elements(memoryview(inflated)))
        candidates += walk.arrays((kind, data), None, 0)
    return choose(reading, candidates)


def check_nesting(reading: Reading, arrays: int, depth: int) -> None:
    if arrays > MAX_ARRAYS or depth > MAX_DEPTH:
        reading.refuse(f"holds over {MAX_ARRAYS:,} arrays, or nests them over {MAX_DEPTH} deep. Save the taps alone.")


class _Walk:
    def __init__(self, reading: Reading, order: str) -> None:
        self.reading, self.order, self.seen = reading, order, 0

    def elements(self, data: memoryview) -> Iterator[Element]:
        start = 0
        while start < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, start)
            if kind >> 16:  # up to four bytes share the eight of their tag
                kind, size, first, start = kind & 0xFFFF, kind >> 16, start + 4, start + 8
            else:
                first, start = start + 8, start + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if first + size > min(start, len(data)):
                raise EOFError
            yield kind, data[first : first + size]

    def numbers(self, element: Element) -> Array:
        return np.frombuffer(element[1], self.order + _NUMBER_TYPES[element[0]])

    def arrays(self, element: Element, name: str | None, depth: int) -> list[Candidate]:
        """The numeric arrays in an array element. A variable, unlike a field or a cell, carries its own `name`."""
        self.seen += 1
        check_nesting(self.reading, self.seen, depth)
        if element[0] != _ARRAY:
            raise ValueError
        if not element[1]:
            return []
        parts = self.elements(element[1])
        flags = int(self.numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = UNKNOWN_SHAPE if kind == _OPAQUE else tuple(self.numbers(next(parts))[:64].tolist())
        own_name = _text(next(parts)[1])
        name = name or own_name
        count = math.prod(shape)
        if not name or not count or flags & _LOGICAL:  # MATLAB's own data about objects has no name
            return []
        if kind in _NUMERIC:
            stored = [self.numbers(next(parts)).reshape(shape, order="F") for _ in range(2 if flags & _COMPLEX else 1)]
            return [
                Candidate(name, shape, lambda: stored[0] + 1j * stored[1].astype(float) if stored[1:] else stored[0])
            ]
        if kind == _OPAQUE:
            next(parts)  # the type system, then the class
            return [] if _text(next(parts)[1]) in WORDS_AND_TIMES else [Candidate(name, shape, fault=NOT_PLAIN)]
        if kind in (_SPARSE, _OBJECT):
            return [Candidate(name, UNKNOWN_SHAPE, fault=NOT_PLAIN)]
        names: Iterator[str] = iter(())
        if kind == _CELL:
            names = (f"{name}{{{index + 1}}}" for index in range(count))
        if kind == _STRUCT:
            width, packed = int(self.numbers(next(parts))[0]), next(parts)[1]
            check_nesting(self.reading, len(packed) // max(width, 1), depth)
            fields = [_text(packed[start : start + width]) for start in range(0, len(packed), max(width, 1))]
            owners = [name] if count == 1 or not fields else (f"{name}({index + 1})" for index in range(count))
            names = (f"{owner}.{field}" for owner in owners for field in fields)
        return [found for inner in names for found in self.arrays(next(parts), inner, depth + 1)]


def _text(data: memoryview) -> str:
    return bytes(data[:256]).partition(b"\0")[0].decode("utf-8", errors="replace")
