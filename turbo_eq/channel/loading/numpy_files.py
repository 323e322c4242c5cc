"""NumPy's .npy and .npz files. Headers are read first, so nothing is unpickled, or allocated past the limits."""

import functools
import io
import math
import zipfile
from collections.abc import Callable
from typing import IO

from numpy.lib import format as npy

from turbo_eq.channel.loading.reading import Candidate, Reading, choose, from_fields, part_names
from turbo_eq.inputs.arrays import Array

_PICKLED = "Python objects, and those are never unpickled. Save a plain array of numbers, with rows of one length."


def read_npy(reading: Reading, content: bytes) -> Array:
    reading.without("variable", because="holds one array")
    return choose(reading, _candidates(reading, "", lambda: io.BytesIO(content), len(content)))


def read_npz(reading: Reading, content: bytes) -> Array:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if member.filename.lower().endswith(".npy")]
        if not members:
            reading.refuse("is a spreadsheet or an archive without NumPy arrays. Save it as CSV, or unpack it.")
        # Python inflates other methods without a bound on the output.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            reading.refuse("is packed by a method that NumPy does not use. Save it with numpy.savez_compressed.")
        reading.check_size(unpacked=sum(member.file_size for member in members))
        candidates = []
        for member in members:
            opener = functools.partial(archive.open, member)
            candidates += _candidates(reading, member.filename[:-4], opener, member.file_size)
        return choose(reading, candidates)


def _candidates(reading: Reading, name: str, opener: Callable[[], IO[bytes]], size: int) -> list[Candidate]:
    """The array in a stream of `size` bytes, unless it is text, dates or truth values."""
    with opener() as stream:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        end = stream.tell() + math.prod(shape) * dtype.itemsize

    def load() -> Array:
        if end > size:
            raise EOFError
        if end < size:
            reading.refuse("has more data after its array, as from saving twice to one file. Save one matrix.")
        with opener() as stream:
            return from_fields(npy.read_array(stream, allow_pickle=False))

    if dtype.hasobject:
        return [Candidate(name, shape, fault=_PICKLED)]
    if dtype.kind in "iufc" or part_names(dtype):
        return [Candidate(name, shape, load)]
    return [Candidate(name, shape, fault="a record array. Save the field with the taps alone.")] if dtype.names else []
