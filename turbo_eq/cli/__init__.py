"""The `turbo-eq` command: flags in, tables out. Commands import what they need when they run, so help is quick."""

from collections.abc import Sequence

from turbo_eq.cli.program import build_app
from turbo_eq.cli.terminal import plain_endings


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with status 0, 2 for bad input or 130 after Ctrl-C."""
    with plain_endings():
        build_app()(arguments, prog_name="turbo-eq")
