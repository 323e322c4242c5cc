"""Users' own responses, from a file of any supported format or from an array."""

from pathlib import Path

import numpy as np

from turbo_eq.channel.base import Channel
from turbo_eq.channel.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES
from turbo_eq.channel.loading.hdf5_files import read_hdf5
from turbo_eq.channel.loading.matlab_files import HEADER_BYTES, read_matlab
from turbo_eq.channel.loading.numpy_files import read_npy, read_npz
from turbo_eq.channel.loading.reading import Reading
from turbo_eq.channel.loading.text_files import read_text_file
from turbo_eq.channel.responses import ChannelSet, FixedChannel
from turbo_eq.inputs.arrays import Array, finite
from turbo_eq.inputs.errors import InputError
from turbo_eq.inputs.text import decode_text, read_bytes

_HDF5 = b"\x89HDF\r\n\x1a\n"
_FOREIGN = {
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "is a pickle, which is never loaded. Save it with numpy.save.",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "is compressed. Unpack it first.",
    (b"\xd0\xcf\x11\xe0",): "is a spreadsheet. Save it as CSV.",
}


def read_file(reading: Reading, path: str) -> Array:
    """The array in a file. Its content tells its format, whatever its extension."""
    content = read_bytes(path, "--channel", limit=MAX_FILE_BYTES)
    suffix = Path(path).suffix.lower()
    has_matlab_header = content[124:HEADER_BYTES] in (b"\0\1IM", b"\1\0MI")
    is_hdf5 = any(content.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048))
    if not (content.startswith((b"\x93NUMPY", b"PK\3\4", b"PK\5\6")) or has_matlab_header or is_hdf5):
        return read_text_file(reading, _text(reading, content, suffix))
    reading.without("header", "index", "decimal", because="is not a text file")
    try:
        if content.startswith(b"\x93NUMPY"):
            return read_npy(reading, content)
        if content.startswith(b"PK"):
            return read_npz(reading, content)
        if is_hdf5:
            return read_hdf5(reading, content, from_matlab=content.startswith(b"MATLAB") or suffix == ".mat")
        return read_matlab(reading, content)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and h5py between them raise a dozen kinds for damage
        raise InputError(f"{reading.where} is damaged or cut off. Copy it or save it again.") from error


def channel_of_array(reading: Reading, array: Array, name: str) -> Channel:
    """A vector is one response and a matrix a set; with two more axes, they are for each pair of antennas."""
    reading.check_size(array.size)
    if not 0 < array.ndim <= 4 or not array.size:
        reading.refuse(f"has the shape {array.shape}. Give a vector of taps, or a matrix with a response in each row.")
    if reading.complex:
        array = _from_parts(reading, array)
    if reading.columns:
        if array.ndim in (1, 4):
            reading.without("columns", because=f"has {'one axis' if array.ndim == 1 else 'four axes'}")
        array = np.moveaxis(array, 0, -1)
    elif array.ndim == 2 and array.shape[1] == 1:
        array = array.T
    if array.ndim == 2 and len(array) == 1:
        array = array[0]
    if array.ndim == 2:
        reading.notes.append(f"a response in each {'column' if reading.columns else 'row'}")
    channel = FixedChannel(array, name=name) if array.ndim % 2 else ChannelSet(array, name=name)
    return channel.loaded_with(", ".join(reading.notes), variable=reading.variable, columns=reading.columns)


def _from_parts(reading: Reading, array: Array) -> Array:
    """Complex taps from real and imaginary parts that take turns along the last axis, or fill two rows."""
    array = finite(reading.where, array)
    in_rows = array.ndim == 2 and len(array) == 2 and array.shape[1] > 2
    if array.imag.any() or (array.shape[-1] % 2 and not in_rows):
        reading.refuse("is complex already, or has an odd number of columns. Remove :complex=true.")
    reading.notes.append(f"real and imaginary {'rows' if in_rows else 'columns'}")
    if in_rows:
        return array[0] + 1j * array[1]
    joined = array[..., 0::2] + 1j * array[..., 1::2]
    return joined[..., 0] if array.ndim > 2 and array.shape[-1] == 2 else joined


def _text(reading: Reading, content: bytes, suffix: str) -> str:
    for marks, fault in _FOREIGN.items():
        if content.startswith(marks):
            reading.refuse(fault)
    if len(content) > MAX_TEXT_BYTES:
        reading.refuse(f"is larger than the limit for text, {MAX_TEXT_BYTES:,} bytes. Save it as .npy or .mat.")
    if content.startswith(b"version https://git-lfs"):
        reading.refuse("is a Git LFS pointer, not the data. Fetch it with git lfs pull.")
    if content.startswith(b"MATLAB") and suffix == ".mat":
        reading.refuse("is damaged or cut off. Copy it or save it again.")
    try:
        return decode_text(content, reading.where)
    except InputError:
        reading.refuse("is not text, .npy, .npz, or MATLAB from v5 on, or it is cut off. Save it as one of those.")
