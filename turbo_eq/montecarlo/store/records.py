"""A link's record as JSON. Small arrays stand in the text; large ones are named by a digest and kept in .npy files."""

import hashlib
import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError, shown

LARGEST_INLINE = 1024  # values

ArrayFiles = dict[str, bytes | Path]
"""By digest, the content of each large array's .npy file, or where to read it when it is needed."""


def encode(value: Any, files: ArrayFiles) -> Any:
    """`value` with nothing but JSON values in it. Its large arrays are added to `files`."""
    if isinstance(value, dict):
        return {key: encode(each, files) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [encode(each, files) for each in value]
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    array = np.ascontiguousarray(value).reshape(value.shape)
    head = {"dtype": array.dtype.name, "shape": list(array.shape)}
    if array.size <= LARGEST_INLINE:
        return head | {"values": array.ravel().view(array.real.dtype).tolist()}  # real and imaginary parts alternate
    stream = io.BytesIO()
    np.save(stream, array, allow_pickle=False)
    digest = hashlib.sha256(stream.getvalue()).hexdigest()
    files[digest] = stream.getvalue()
    return head | {"sha256": digest}


def decode(value: Any, files: ArrayFiles) -> Any:
    """The record that `encode` was given."""
    if isinstance(value, list):
        return [decode(each, files) for each in value]
    if not isinstance(value, dict):
        return value
    if not _is_array(value):
        return {key: decode(each, files) for key, each in value.items()}
    content = array_file(value["sha256"], files) if "sha256" in value else None
    try:
        return _inline(value) if content is None else np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, TypeError, KeyError, OverflowError, EOFError, MemoryError):
        raise InputError(f"The stored link has a damaged array, {shown(value)}. Restore it from a copy.") from None


def array_file(digest: str, files: ArrayFiles) -> bytes:
    """The content of one large array's file, checked against its digest."""
    source = files[digest]
    if isinstance(source, bytes):
        return source
    content = source.read_bytes() if source.is_file() else b""
    if hashlib.sha256(content).hexdigest() != digest:
        raise InputError(f"{source} is missing or damaged. It is part of the link: copy it along with results.json.")
    return content


def digests(value: Any) -> list[Any]:
    """The digests of the large arrays in an encoded record."""
    if isinstance(value, dict):
        return [value["sha256"]] if _is_array(value) and "sha256" in value else digests(list(value.values()))
    return [digest for each in value for digest in digests(each)] if isinstance(value, list) else []


def same(first: Any, second: Any) -> bool:
    """Whether two encoded records define the same thing.

    A record that carries its data is the same under another name, as when its file was moved. Numbers may differ in
    their last digits, which depend on the machine that scaled them.
    """
    if isinstance(first, dict) and isinstance(second, dict):
        ignored = {"name", "settings"} if any(map(_is_array, first.values())) else set()
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first.keys() - ignored)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-12, abs_tol=1e-15)
    return bool(first == second)


def _is_array(value: Any) -> bool:
    return isinstance(value, dict) and "dtype" in value and "shape" in value


def _inline(value: dict[str, Any]) -> Array:
    dtype = np.dtype(str(value["dtype"]))
    if dtype.kind not in "biufc":
        raise TypeError(dtype)
    return np.array(value["values"], np.empty(0, dtype).real.dtype).view(dtype).reshape(value["shape"])
