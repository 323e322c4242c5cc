"""MATLAB files of version 7.3, and other HDF5 files. Nothing that points outside the file is followed."""

import io
import math
from typing import Any

import numpy as np

from turbo_eq.channel.loading.matlab_files import NOT_PLAIN, WORDS_AND_TIMES, check_nesting
from turbo_eq.channel.loading.reading import UNKNOWN_SHAPE, Candidate, Reading, choose, from_fields, part_names
from turbo_eq.inputs.arrays import Array

_ELSEWHERE = "a link, or is stored outside the file; neither is followed. Save the array itself."


def read_hdf5(reading: Reading, content: bytes, *, from_matlab: bool) -> Array:
    try:
        import h5py
    except ImportError:
        reading.refuse(
            "is a MATLAB v7.3 or HDF5 file, which needs h5py. "
            "Run pip install 'turbo-eq[matlab]', or save it in MATLAB with -v7."
        )
    with h5py.File(io.BytesIO(content), "r") as file:
        return choose(reading, _Walk(reading, h5py, from_matlab).arrays(file, "", 0))


class _Walk:
    def __init__(self, reading: Reading, h5py: Any, from_matlab: bool) -> None:
        self.reading, self.h5py, self.from_matlab, self.seen = reading, h5py, from_matlab, 0

    def arrays(self, node: Any, name: str, depth: int) -> list[Candidate]:
        """The numeric arrays in a group or a dataset, named as MATLAB would reach them."""
        self.seen += 1
        check_nesting(self.reading, self.seen, depth)
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        if kind in WORDS_AND_TIMES or node.attrs.get("MATLAB_empty"):
            return []
        if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
            return [Candidate(name, UNKNOWN_SHAPE, fault=NOT_PLAIN)]
        if isinstance(node, self.h5py.Group):
            return [found for key in node if not key.startswith("#") for found in self._member(node, key, name, depth)]
        if not isinstance(node, self.h5py.Dataset):
            return []
        if node.is_virtual or node.external:
            return [Candidate(name, UNKNOWN_SHAPE, fault=_ELSEWHERE)]
        if not node.size:
            return []
        if self.h5py.check_ref_dtype(node.dtype):
            check_nesting(self.reading, self.seen + node.size, depth)
            owner, _, field = name.rpartition(".")
            found = []
            for number, reference in enumerate(self._values(node).ravel(), 1):
                inner = f"{name}{{{number}}}" if kind or not owner else f"{owner}({number}).{field}"
                found += self.arrays(node.file[reference], inner, depth + 1) if reference else []
            return found
        if node.dtype.kind not in "iufc" and not part_names(node.dtype):
            return []
        if self.from_matlab or kind:  # MATLAB's arrays are stored with their axes reversed
            return [Candidate(name, node.shape[::-1], lambda: from_fields(self._values(node)).T)]
        return [Candidate(name, node.shape, lambda: from_fields(self._values(node)))]

    def _member(self, group: Any, key: str, owner: str, depth: int) -> list[Candidate]:
        name = f"{owner}.{key}" if owner else key
        # A soft link may lead through an external one.
        if not isinstance(group.get(key, getlink=True), self.h5py.HardLink):
            return [Candidate(name, UNKNOWN_SHAPE, fault=_ELSEWHERE)]
        return self.arrays(group[key], name, depth + 1)

    def _values(self, dataset: Any) -> Array:
        largest = max(dataset.size, math.prod(dataset.chunks or ()))  # a chunk is unpacked whole
        self.reading.check_size(unpacked=largest * dataset.dtype.itemsize)
        return np.asarray(dataset[()])
