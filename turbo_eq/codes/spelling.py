"""Small helpers for the names of codes and interleavers."""

import os
import re
from typing import Any


def changed_options(options: dict[str, Any], usual: dict[str, Any]) -> str:
    """The options that differ from the usual ones, as `--code` takes them."""
    return "".join(f":{name}={str(value).lower()}" for name, value in options.items() if value != usual[name])


def looks_like_file(text: str) -> bool:
    """Whether text that is no known name was meant as a path, and not as a name: "wifi-648-1/3" was not."""
    is_there = os.path.exists(text)  # noqa: PTH110 (unlike Path.exists, it does not raise on a name that is too long)
    return is_there or bool(re.search(r"[.\\]|/(?![0-9]+$)", text))
