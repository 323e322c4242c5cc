"""What every command that takes the link's flags does first."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from turbo_eq.cli.flags import Given

if TYPE_CHECKING:
    from turbo_eq.link.link import Link


@contextmanager
def opened_link(given: Given) -> Iterator["Link"]:
    """Build and describe the link. Inside the block, compiling is announced and users' modules are found."""
    from turbo_eq.api.settings import link_from, modules_from
    from turbo_eq.lanes.compiler import announcing
    from turbo_eq.report.progress import announce_compiling

    with announcing(announce_compiling), modules_from(Path()):
        link = link_from(given)
        describe(link)
        yield link


def describe(link: "Link") -> None:
    """Print the link, and what was read as its channel."""
    from turbo_eq.montecarlo.store.rows import printable

    print(printable(f"Link: {link.title}; {link.message_bits:,} message bits a frame"))
    print(printable(f"Channel: {link.channel.summary}"), flush=True)
