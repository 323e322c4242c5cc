"""Real and complex numbers as people and programs write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from turbo_eq.files.reading import Reading
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import shown

_ANY_CASE = re.IGNORECASE | re.ASCII  # or the Turkish İ would pass for i
_SIZE = r"(?:[0-9]++(?:[.,][0-9]*+)?+|\.[0-9]++)(?:[ed][+-]?[0-9]++)?+"
_POINTED = _SIZE.replace("[.,]", r"\.")
_IMAGINARY = rf"(?:{_SIZE}\*?(?:im|[ij])|[ij](?:\*?{_SIZE})?)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_SIZE})|(?:(?P<first>[+-]?{_SIZE})(?=[+-]))?(?P<sign>\+?-|\+?)(?P<imaginary>{_IMAGINARY})",
    _ANY_CASE,
)
_NOT_FINITE = re.compile(r"(?<![a-z])(?:nan|inf|infinity)[ij]?(?![a-z])|^(?:#?n/?a|null|none)$", _ANY_CASE)
_SPACED = re.compile(rf"(?<=[0-9.]) *+([+-]) ++(?={_IMAGINARY}(?![\w.]))", _ANY_CASE)
_PADDED = re.compile(rf"(?<=[0-9.]) ++(?=[+-]{_IMAGINARY}(?![\w.]))", _ANY_CASE)
# Around a real number, parentheses could be an accountant's minus sign, so they stay and are refused. They
# also stay in a name, such as h(i).
_WRAPPED = re.compile(
    r"(?:np|numpy)\.[a-z]+[0-9]+\(([^()]*+)\)|\( *+(?![a-z]++\))([-+0-9.a-z][-+0-9. a-z]*+(?<=[ij]))\)", _ANY_CASE
)
PAIR = re.compile(rf"\( *+([+-]?{_POINTED}) *+, *+([+-]?{_POINTED}) *+\)", _ANY_CASE)  # as C++ and Octave write them

_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {"…": "...", "“": '"', "”": '"'}
)


def plain(text: str) -> str:
    """`text` with typographic signs and spaces made plain, and `(1 + 2i)` closed up to `1+2i`."""
    if text.isascii() and not re.search(r"[ijIJ(\f\v]", text):
        return text
    # A no-break space that groups thousands must not become a gap between two numbers.
    text = re.sub(r"(?<![0-9.,])([0-9]{1,3})[\xa0\u2009\u202f](?=[0-9]{3}(?![0-9]))", r"\1_", text)
    return _WRAPPED.sub(r"\1\2", _SPACED.sub(r"\1", text.translate(_LOOK_ALIKES)))


def is_number(cell: str) -> bool:
    """Whether `cell` stands where a number would, be it NaN."""
    return bool(_NUMBER.fullmatch(cell) or (len(cell.split()) == 1 and _NOT_FINITE.match(cell.lstrip("+-"))))


def numbers(reading: Reading, cells: Sequence[str], lines: Sequence[int] = (0,)) -> Array:
    """The values of `cells`, of which each of the `lines` has as many. They are complex only if need be."""
    joined = "".join(cells)
    if re.fullmatch("[-+0-9.eEj]*+", joined):  # Python reads these as `number` does, in a tenth of the time
        with suppress(ValueError):
            return np.array(list(map(complex if "j" in joined else float, cells)))
    places = (lines[place * len(lines) // len(cells)] for place in range(len(cells)))
    values = np.array([number(reading, cell, line) for cell, line in zip(cells, places, strict=True)])
    return values if values.imag.any() else values.real


def number(reading: Reading, cell: str, line: int | None) -> complex:
    """The value of `cell`, in which a comma is a decimal comma."""
    match = _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_PADDED.sub("", cell))
    if not match:
        if not cell:
            reading.refuse("has an empty place among its numbers. Write 0 for a value that is zero.", line)
        if _NOT_FINITE.search(cell):
            reading.refuse(f"holds {shown(cell)}. Give finite numbers, without NaN or infinity.", line)
        if "..." in cell:
            reading.refuse("has ... where values were left out in printing. Save the array itself.", line)
        reading.refuse(f"has {shown(cell)}, which is not a number. Write numbers like 0.4,-1e-3,0.8-0.1j.", line)
    if match["real"]:
        return _value(match["real"])
    size = _value(match["imaginary"].lower().strip("ijm*") or "1")
    return complex(_value(match["first"] or "0"), -size if "-" in match["sign"] else size)


def lenient_number(cell: str) -> float:
    """The real value of a cell as typed into a sheet, such as 4 dB, 2% or 3×10⁻⁵; or NaN."""
    text = re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", cell)
    text = re.sub(r"\s|db$", "", plain(unicodedata.normalize("NFKC", text)).lower().lstrip("'").partition(" #")[0])
    text = re.sub(r"(^|[x×*·])10\^[({]?([-+]?[0-9]+)[)}]?$", lambda match: f"{'' if match[1] else 1}e{match[2]}", text)
    match = _NUMBER.fullmatch(text.removesuffix("%"))
    return _value(match["real"]) / (100 if text.endswith("%") else 1) if match and match["real"] else np.nan


def has_whole_with_commas(text: str) -> bool:
    """Whether the commas among whole numbers can only be decimal commas, as in 3,00 and 1,20e+01."""
    return bool(re.search("[0-9],[0-9]", text)) and not re.search(r"[0-9],(?!0++(?![0-9,.])|[0-9]{2,}+[eE])[0-9]", text)


def closed_up(reading: Reading, text: str) -> str:
    """`text`, whose numbers stand between spaces, without the padding that NumPy prints in `1.  +2.j`."""
    joined, gaps = _PADDED.subn("", text)
    cells = re.findall(r"[^\s\[\](),;]+", joined) if gaps else []
    if gaps and not (len(cells) > 1 and all(re.fullmatch(r".*\..*[+-].*\..*j", cell[:99]) for cell in cells)):
        reading.refuse(
            "has an imaginary number after a space, which could stand alone or belong to the number before it. "
            "Put commas between the numbers, or write each without spaces, as in 1-2j."
        )
    return joined


def _value(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e").replace("D", "e"))
