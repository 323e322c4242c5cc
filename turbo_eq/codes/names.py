"""Codes by name, as `--code` takes them."""

from typing import Any

from turbo_eq.codes.base import Code
from turbo_eq.codes.convolutional import ConvolutionalCode
from turbo_eq.codes.uncoded import Uncoded
from turbo_eq.inputs.options import parse_options


def parse_code(value: Any) -> Code:
    if isinstance(value, Code):
        return value
    if value == "none":
        return Uncoded()
    family, generators, *parts = value.split(":")
    options: dict[str, Any] = parse_options(f"--code {value}", parts, ("rate", "puncture", "termination"))
    return ConvolutionalCode(generators, recursive=family == "rsc", **options)


def code_from_record(record: Any) -> Code:
    return parse_code(record["name"])
