"""A link-level simulator for turbo equalization.

The names in `__all__` are public. Each is imported on first use, so that `turbo-eq --help` does not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from turbo_eq.version import VERSION

if TYPE_CHECKING:  # for editors and type checkers
    from turbo_eq.channel.base import Channel as Channel
    from turbo_eq.channel.fading import FadingChannel as FadingChannel
    from turbo_eq.channel.names import load_channel as load_channel
    from turbo_eq.channel.responses import ChannelSet as ChannelSet
    from turbo_eq.channel.responses import FixedChannel as FixedChannel

_HOMES = {
    "Channel": "channel.base",
    "ChannelSet": "channel.responses",
    "FadingChannel": "channel.fading",
    "FixedChannel": "channel.responses",
    "load_channel": "channel.names",
}

__version__ = VERSION
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "amp":
        return import_module("turbo_eq.amp")
    if name not in _HOMES:
        raise AttributeError(f"module 'turbo_eq' has no attribute {name!r}")
    return getattr(import_module(f"turbo_eq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
