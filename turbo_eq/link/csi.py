"""The `--csi` setting: what the receiver is told of the channel."""

from typing import Any

from turbo_eq.inputs.errors import InputError, shown, unknown_name, whole_number
from turbo_eq.inputs.options import parse_options

MAX_PILOT = 1 << 20


def pilot_symbols(csi: Any, taps: int) -> int:
    """The length of the pilot that `csi` asks for on a channel of this many taps; 0 for perfect knowledge."""
    if not isinstance(csi, str):
        raise InputError(f"--csi {shown(csi)} is not allowed. Give perfect, pilot or pilot:symbols=64.")
    name, *parts = (part.strip() for part in csi.lower().split(":"))
    if name not in ("perfect", "pilot"):
        raise unknown_name("--csi", name, ("perfect", "pilot"))
    options = parse_options(f"--csi {name}", parts, ["symbols"] if name == "pilot" else [])
    if name == "perfect":
        return 0
    ample = max(64, 1 << (2 * taps - 1).bit_length())
    symbols = whole_number("--csi pilot: symbols", options.get("symbols", ample), 2, MAX_PILOT)
    if symbols <= taps:
        raise InputError(
            f"--csi {shown(csi)} is too short for a channel of {taps:,} taps: the pilot must be longer than the "
            f"channel, so that the noise can be measured too. Use pilot:symbols={ample}."
        )
    return symbols
