"""JSON objects, and lists of them. A bare list of numbers is text in brackets."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from turbo_eq.files.entries import UNKNOWN_SHAPE, Entry, check_nesting, records, words
from turbo_eq.files.numerals import is_number, numbers, plain
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.errors import shown

OBJECT = re.compile(r'[\[\s]*+\{\s*+"')


def read_json(reading: Reading, text: str) -> list[Entry]:
    try:
        is_lines = re.search(r"\} *+\n\{", text) and not text.lstrip().startswith("[")  # an object on each line
        value = json.loads("[{}]".format(",".join(filter(str.strip, text.split("\n")))) if is_lines else text)
    except (ValueError, RecursionError) as error:
        reading.refuse(f"is not valid JSON: {shown(error)}. Mend it, or save it again.")
    entries: list[Entry] = []
    for entry in _walk(reading, value, "", 0):
        entries.append(entry)
        check_nesting(reading, len(entries), 0)
    return entries


def _walk(reading: Reading, value: Any, name: str, depth: int) -> Iterator[Entry]:
    check_nesting(reading, 0, depth)
    if isinstance(value, dict) and list(value) == [str(index) for index in range(len(value))]:
        value = list(value.values())  # a column from pandas
    if isinstance(value, dict) and {"columns", "data"} <= value.keys() <= {"columns", "index", "data"}:
        with reading.undamaged():
            value = [dict(zip(map(str, value["columns"]), row, strict=True)) for row in value["data"]]
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _walk(reading, inner, f"{name}.{key}" if name else key, depth + 1)
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        if any(isinstance(inner, dict | list) for each in value for inner in each.values()):
            for number, each in enumerate(value, 1):
                yield from _walk(reading, each, f"{name}({number})", depth + 1)
        elif fields := list({key: None for each in value for key in each}):
            reading.check_size(len(fields) * len(value))
            yield records(reading, name, fields, [[each.get(key) for key in fields] for each in value])
    elif value not in (None, []):
        yield _array(reading, np.array(value, object), name)


def _array(reading: Reading, items: np.ndarray, name: str) -> Entry:
    kinds = set(map(type, items.ravel()))
    if kinds & {list, dict}:
        return Entry(name, UNKNOWN_SHAPE, fault="not rectangular. Give rows of numbers, all of one length.")
    cells = ["" if each is None else str(int(each) if isinstance(each, bool) else each) for each in items.ravel()]
    values = [plain(cell).strip() for cell in cells] if str in kinds else cells
    if str in kinds and not any(map(is_number, values)):
        return words(name, cells)
    kind: Any = "truth" if kinds == {bool} else "numbers"
    return Entry(name, items.shape, lambda: numbers(reading, values).reshape(items.shape), kind=kind, cells=cells)
