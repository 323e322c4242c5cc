"""The `name:option=value:option=value` form that codes, equalizers and other settings share."""

from collections.abc import Collection, Iterable

from turbo_eq.inputs.errors import InputError, shown, unknown_name


def parse_options(setting: str, parts: Iterable[str], allowed: Collection[str] | None) -> dict[str, str]:
    """The `option=value` parts of `setting`, by name, with dashes in names turned into underscores.

    `allowed` lists the names, or is None to take any.
    """
    options: dict[str, str] = {}
    for part in parts:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        key = key.replace("-", "_")
        if allowed is not None and not allowed:
            raise InputError(f"{setting} takes no options. Remove :{shown(part)}.")
        if not (key and equals and value):
            raise InputError(f"{setting} has the malformed option {shown(part)}. Write it as :name=value.")
        if allowed is not None and key not in allowed:
            raise unknown_name(f"{setting}: the option", key, allowed)
        if key in options:
            raise InputError(f"{setting} gives the option {shown(key)} twice. Keep one.")
        options[key] = value
    return options
