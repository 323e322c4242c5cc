"""MATLAB's way to write a convolutional code: `poly2trellis(7, [171 133])`."""

import re

from turbo_eq.codes.convolutional.generators import listed
from turbo_eq.inputs.errors import InputError

_CALL = re.compile(r"poly2trellis *\( *([0-9]{1,2}) *, *\[([0-7 ,]+)\] *(?:, *\[? *([0-7]{1,20}) *\]? *)?\) *;?", re.I)


def is_poly2trellis(text: str) -> bool:
    return text.lower().startswith("poly2trellis")


def read_poly2trellis(setting: str, text: str) -> tuple[list[str], bool]:
    """The octal generators, and whether the code is recursive. Nothing is evaluated."""
    if not (call := _CALL.fullmatch(text)) or not (generators := [each for each in listed(call[2]) if each]):
        raise InputError(
            f"{setting} is not a code of rate 1/n. Give one constraint length and a row of octal generators, as in "
            "poly2trellis(7,[171 133]); for a higher rate, add :puncture=101,110."
        )
    length, feedback = int(call[1]), call[3]
    if (longest := max(int(each, 8) for each in generators).bit_length()) != length:
        raise InputError(
            f"{setting} has the constraint length {length}, and its longest generator has {longest} binary digits. "
            f"Check the generators, which are octal, or give the constraint length {longest}."
        )
    if feedback and int(feedback, 8) != int(generators[0], 8):
        raise InputError(
            f"{setting} is recursive, and its first output is not the message bit. Put the feedback, {feedback}, "
            "first among the generators, as in poly2trellis(4,[13 15],13)."
        )
    return [f"0o{each}" for each in generators], bool(feedback)
