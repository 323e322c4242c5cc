"""Arrays in brackets, as NumPy, Python and JSON print them and as MATLAB takes them."""

import re
from typing import Any

import numpy as np

from turbo_eq.files.limits import MAX_DEPTH
from turbo_eq.files.numerals import closed_up, number
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import shown

_CALL = r"(?:(?:np|numpy|torch)\.)?(?:array|tensor)\("
_SIZE = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?"
_FACTOR = rf"(?:(?:np\.|numpy\.|math\.)?sqrt\( ?{_SIZE}(?:/{_SIZE})? ?\)|{_SIZE})"
_BEFORE = rf"\(?(?P<top>{_FACTOR})(?: ?/ ?(?P<bottom>{_FACTOR}))?\)? ?\.?\* ?"  # 1/sqrt(6) * [1 2 1]
_AFTER = re.compile(rf"(?<=[\])]) ?\.?(?:\* ?(?P<top>{_FACTOR})|/ ?(?P<bottom>{_FACTOR}))\s*+;?\s*+\Z", re.I)
OPENING = re.compile(
    rf"""\s*+(?:{_BEFORE})?(?:{_CALL})?(?:[\[({{]\s*+)++(?:["']?[-+.0-9]|np\.|{_CALL}|nan|inf|$)""", re.I
)
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_NUMPY_LINE = 75  # characters, past which NumPy wraps a vector


def read_brackets(reading: Reading, text: str, *, assigned: bool) -> Array:
    """The array in `text`. If it was `assigned` to a name, it is source code and not printed output."""
    text, factor = _unscaled(reading, text)
    if assigned and not re.search(_CALL, text):
        text = re.sub(r"\.\.\. *\n", " ", text)
    wrapped = _is_wrapped(reading, text, assigned)
    text = re.sub(r""",\s*+dtype=[\w.]+|["']\B(?<=[0-9ij]["'])(?=\s*+[,\]])|["'](?=[-+.0-9])""", "", text)
    text = re.sub(_CALL, "(", text)
    commas = "," in text
    tokens = re.findall(r"[\[\](){},;\n]|[^\[\](){},;\n]+", text if commas else closed_up(reading, text))

    groups: list[tuple[str, list[Any]]] = [("", [])]  # each open bracket, and what it holds so far
    for token in tokens:
        if token in _CLOSING:
            groups.append((token, []))
            if len(groups) > MAX_DEPTH:
                reading.refuse(f"nests brackets over {MAX_DEPTH} deep. Give a vector or a matrix.")
        elif token in _CLOSING.values():
            opener, items = groups.pop()
            if _CLOSING.get(opener) != token:
                reading.refuse(f"has a {token} that closes nothing. Check its brackets.")
            inner = _group(reading, items, wrapped or len(groups) > 1)
            groups[-1][1].append(inner[0] if opener == "(" and len(inner) == 1 else inner)
        elif token in ",;\n":
            groups[-1][1].append(token)
        elif token.strip() and len(groups) == 1:
            reading.refuse(f"has {shown(token.strip())} outside its brackets. Give the numbers alone.")
        else:
            cells = token.split()
            if commas and len(cells) == 2 and re.fullmatch(r"[^ij]+ [+-][^+-]*(e[+-]\d+)?j", " ".join(cells)):
                cells = ["".join(cells)]
            elif commas and len(cells) > 1 and "," in groups[-1][1][-1:]:
                reading.refuse(f"has both commas and spaces between numbers, at {shown(token.strip())}. Use one.")
            groups[-1][1].extend(number(reading, cell, None) for cell in cells)
    if len(groups) > 1:
        reading.refuse(f"has a {groups[-1][0]} that is never closed. Check whether it is cut off.")
    outermost = [item for item in groups[0][1] if not isinstance(item, str)]
    try:
        values = np.array(outermost[0] if len(outermost) == 1 else outermost, np.complex128)
    except (ValueError, TypeError):
        reading.refuse("has rows of different lengths. Pad the short ones with 0.")
    with np.errstate(all="ignore"):  # what overflows is refused later
        return np.asarray(values if factor == 1 else values * factor)


def _unscaled(reading: Reading, text: str) -> tuple[str, float]:
    """`text` without a factor before or after its brackets, and that factor. No code is evaluated."""
    factor = 1.0
    for pattern in (re.compile(rf"\A\s*+{_BEFORE}", re.I), _AFTER):
        if found := pattern.search(text):
            text = text[: found.start()] + text[found.end() :]
            for term, power in ((found["top"] or "1", 1), (found["bottom"] or "1", -1)):
                sizes = [*map(float, re.findall(_SIZE, term.lower())), 1.0]
                if not all(1e-50 < size < 1e50 for size in sizes):
                    reading.refuse(f"has the factor {shown(term)}. Give the numbers alone.")
                factor *= (sizes[0] / sizes[1]) ** (power / 2 if "(" in term else power)
    return text, factor


def _is_wrapped(reading: Reading, text: str, assigned: bool) -> bool:
    """Whether the lines are one vector as NumPy wraps it, and not the rows of a matrix as MATLAB takes them."""
    lines = text.strip().split("\n")
    if len(lines) < 2 or re.search(r"[,;i]|\[\s*+\[", text) or max(map(len, lines)) > _NUMPY_LINE:
        return False
    counts = [line.count("j") or len(line.strip("[] ").split()) for line in lines]
    slack = 20 if "j" in text else 8  # the padding of a line's last value is not printed
    widths = zip(map(len, lines[:-1]), counts, strict=False)
    is_full = all(count and width + width / count > _NUMPY_LINE - slack for width, count in widths)
    if is_full and assigned and len(set(counts)) == 1 and counts[0] > 1:
        reading.refuse("could be a matrix or one wrapped vector. End each row with a semicolon, or join the lines.")
    return is_full


def _group(reading: Reading, items: list[Any], wrapped: bool) -> list[Any]:
    """What one pair of brackets holds. A semicolon ends a row, and so does a line end unless the line goes on."""
    marks = "".join(item if isinstance(item, str) else "x" for item in items)
    if re.search(r"(^|[,;])\n*+,", marks):
        number(reading, "", None)
    values = [item for item in items if not isinstance(item, str)]
    if any(isinstance(value, list) for value in values) or (wrapped and not re.search("[,;]", marks)):
        return values
    sizes = [row.count("x") for row in re.split(r";|(?<!,)\n", marks) if "x" in row]
    if len(sizes) < 2:
        return values
    ends = np.cumsum(sizes)
    return [values[end - size : end] for size, end in zip(sizes, ends, strict=True)]
