"""Codes by name, as `--code` takes them, and from their records."""

import re
from typing import Any

import numpy as np

from turbo_eq.codes.base import Code
from turbo_eq.codes.convolutional.code import ConvolutionalCode
from turbo_eq.codes.convolutional.matlab import is_poly2trellis, read_poly2trellis
from turbo_eq.codes.ldpc.code import LdpcCode
from turbo_eq.codes.ldpc.wifi import wifi_names
from turbo_eq.codes.turbo.code import TurboCode
from turbo_eq.codes.uncoded import Uncoded
from turbo_eq.files.reading import OPTIONS as FILE_OPTIONS
from turbo_eq.inputs.errors import InputError, shown, unknown_name
from turbo_eq.inputs.options import parse_options

_EXAMPLES = ("conv:133,171", "rsc:13,15", "ldpc:wifi-648-1/2", "ldpc:FILE.alist", "turbo:lte-6144", "none")
_OPTIONS = {
    "conv": ("rate", "puncture", "termination"),
    "rsc": ("rate", "puncture", "termination"),
    "ldpc": ("iterations", "algorithm", "scale", "early_stop"),
    "turbo": ("rate", "iterations", "early_stop"),
    "none": (),
}


def parse_code(value: Any) -> Code:
    """The code that `--code` names. None stands for "none"."""
    if isinstance(value, Code):
        return value
    setting = f"--code {shown(value)}"
    if not isinstance(value, str | None):
        raise InputError(f"{setting} is not a code. Give text such as conv:7,5, or a code such as LdpcCode(matrix).")
    family, *parts = (part.strip() for part in ("none" if value is None else value).split(":"))
    if is_poly2trellis(family):
        family, parts = "conv", [family, *parts]
    family = family.lower()
    if family not in _OPTIONS:
        raise unknown_name("--code", str(value), _EXAMPLES)
    if family == "none":
        parse_options("--code none", parts, ())
        return Uncoded()
    if not parts or not parts[0]:
        example = next(each for each in _EXAMPLES if each.startswith(family))
        raise InputError(f"{setting} does not say which code. Give one such as {example}.")
    which = parts.pop(0)
    while family == "ldpc" and parts and _continues_path(which, parts[0]):
        which += ":" + parts.pop(0)
    options: dict[str, Any] = parse_options(setting, parts, _OPTIONS[family])
    if family == "ldpc":
        return LdpcCode(which, **options)
    if family == "turbo":
        if not (size := re.fullmatch("lte-([0-9]{1,9})", which.lower())):
            raise InputError(
                f"{setting} is not known. Give turbo:lte-K with the message length K, as in turbo:lte-6144."
            )
        return TurboCode(int(size[1]), **options)
    generators, recursive = read_poly2trellis(setting, which) if is_poly2trellis(which) else (which, family == "rsc")
    if family == "rsc" and not recursive:
        raise InputError(f"{setting} has no feedback. Give it as the third argument, as in poly2trellis(4,[13 15],13).")
    return ConvolutionalCode(generators, recursive=recursive, **options)


def code_from_record(record: Any) -> Code:
    """The inverse of `Code.record`. It opens no file."""
    try:
        family, _, rest = record["name"].partition(":")
        if family not in ("ldpc", "turbo"):
            return parse_code(record["name"])
        which, options = rest.partition(":")[0], {name: record[name] for name in _OPTIONS[family]}
        if family == "turbo":
            return TurboCode(which.removeprefix("lte-"), **options)
        return LdpcCode(which if which in wifi_names() else _stored_matrix(record), **options)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"The stored code is damaged ({shown(error)}). Restore the file, or run again.") from None


def _continues_path(start: str, part: str) -> bool:
    """Whether the colon between the two belongs to a file's name, as a drive's or its own options' do."""
    if part.partition("=")[0].strip() in FILE_OPTIONS:
        return start.lower() not in wifi_names()
    return start.lower() not in wifi_names() and not start.lower().endswith(".alist") and "=" not in part


def _stored_matrix(record: dict[str, Any]) -> Any:
    import scipy.sparse

    starts, columns = np.asarray(record["row_starts"], np.int64), np.asarray(record["columns"], np.int64)
    matrix = scipy.sparse.csr_array((np.ones(len(columns)), columns, starts), (len(starts) - 1, record["length"]))
    matrix.check_format(full_check=True)
    return matrix
