"""Options in the names of codes."""

from typing import Any


def changed_options(options: dict[str, Any], usual: dict[str, Any]) -> str:
    """The options that differ from the usual ones, as `--code` takes them."""
    return "".join(f":{name}={str(value).lower()}" for name, value in options.items() if value != usual[name])
