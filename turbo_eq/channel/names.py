"""Channels from what `--channel` takes, and from their records."""

from typing import Any

from turbo_eq.channel import catalogue
from turbo_eq.channel.base import Channel
from turbo_eq.channel.description import read_description
from turbo_eq.channel.fading import FadingChannel
from turbo_eq.channel.profiles import Timing, described_channel, exponential, rayleigh
from turbo_eq.channel.responses import ChannelSet, FixedChannel
from turbo_eq.inputs.errors import InputError, shown, unknown_name

_FAMILIES = {"rayleigh": rayleigh, "exponential": exponential}


def parse_channel(
    source: Any, *, sample_rate: Any = None, delay_spread: Any = None, variable: Any = None, columns: Any = False
) -> Channel:
    timing = Timing(sample_rate, delay_spread)
    if isinstance(source, Channel):
        return source
    if not isinstance(source, str):
        return FixedChannel(source)
    head, *parts = source.strip().lower().split(":")
    if head in _FAMILIES:
        return _FAMILIES[head](source, parts, timing)
    if head in (files := catalogue.files()):
        return described_channel(head, read_description(files[head]), timing)
    try:
        taps = [complex(each) for each in source.split(",")]
    except ValueError:
        raise unknown_name("--channel", source, files) from None
    return FixedChannel(taps, name=source)


def channel_from_record(record: Any) -> Channel:
    """The inverse of `Channel.record`."""
    kinds: dict[str, Any] = {kind.kind: kind for kind in (FixedChannel, ChannelSet, FadingChannel)}
    try:
        arguments = dict(record)
        kind, settings = kinds[arguments.pop("kind")], arguments.pop("settings")
        return kind(**arguments).loaded_with("", **settings)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The stored channel is damaged ({shown(error)}). Run again in a new folder.") from None
