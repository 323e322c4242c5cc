"""TOML files of settings."""

import re
import tomllib
from typing import Any

from turbo_eq.files.decoding import decode_text, doubt_encoding, read_bytes
from turbo_eq.files.limits import MAX_DEPTH, MAX_TOML_BYTES
from turbo_eq.files.reading import Reading
from turbo_eq.inputs.errors import shown

# tomllib takes time and memory that grow with the square of a key's depth.
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?<![\w\\-])(?:{_PART}[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}")
_QUOTED_OR_MINUS = re.compile(r"""("[^"\n]*+"|'[^'\n]*+')|−""")


def read_toml(reading: Reading, path: str) -> dict[str, Any]:
    """The table in a TOML file, which may have the spaces and minus signs of text pasted from a page."""
    content = read_bytes(reading, path, limit=MAX_TOML_BYTES)
    text = decode_text(reading, content).replace("\xa0", " ")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        reading.refuse(f"has a dotted key over {MAX_DEPTH} deep. Give plain keys.", line)
    try:
        table = tomllib.loads(_QUOTED_OR_MINUS.sub(lambda match: match[1] or "-", text))
    except (ValueError, RecursionError) as error:
        hint = " Write a Windows path with / or in 'single quotes'." if "\\" in text else ""
        reading.refuse(f"is not valid TOML: {shown(error)}. Give {reading.wanted}.{hint}")
    texts = [each for value in table.values() for each in (value if isinstance(value, list) else [value])]
    doubt_encoding(reading, content, [each for each in texts if isinstance(each, str)], has_option=False)
    return table
