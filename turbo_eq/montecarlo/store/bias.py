"""Ways in which counts can be true and their error rates still misleading. Each function gives a warning, or None."""

import math

from turbo_eq.montecarlo.store.ledger import Ledger


def row_bias(ledger: Ledger) -> str | None:
    """A set that was taken in the file's order, and not in whole passes, favours its first rows."""
    frames_a_pass = _frames_a_pass(ledger)
    parts = [
        counts.frames
        for label, _, point in ledger
        if ledger.identities[label].behaviour.row_order == "file"
        for counts in point.by_seed.values()
        if counts.frames % frames_a_pass and counts.frames < 10 * frames_a_pass
    ]
    if not parts:
        return None
    return (
        "These results take the channel's impulse responses in the file's order, each seed from the first row, as "
        f"release 0.1.0 did. One pass through the set takes {frames_a_pass:,} frames, and a point has {min(parts):,} "
        "of one seed, so the error rates are biased if the rows are sorted. Run again into a new folder."
    )


def interleaver_mix(ledger: Ledger) -> str | None:
    """Each seed fixes another interleaver, so its frames do not sample the same link as the others'."""
    name = _part(ledger, "interleaver").get("name")
    seeds = max((len(point.by_seed) for _, _, point in ledger), default=1)
    if seeds == 1 or not str(name).endswith(":fixed=true"):
        return None
    return (
        f"--interleaver {name} is another permutation for each seed. These rates average {seeds} of them, and the "
        "intervals leave out how much interleavers differ. To study one, give its permutation as a file or an array; "
        "for the average, leave out :fixed=true."
    )


def _frames_a_pass(ledger: Ledger) -> int:
    """From the link's record, so that loading and merging need no kernels."""
    try:
        antennas, shape = _part(ledger, "antennas"), _part(ledger, "channel")["responses"]["shape"]
        each = ledger.setup.link["blocks"] * antennas["senders"] * antennas["receivers"]
        return max(math.ceil(math.prod(map(int, shape[:-1])) / each), 1)
    except (KeyError, TypeError, ValueError, ArithmeticError):  # no set
        return 1


def _part(ledger: Ledger, key: str) -> dict:
    part = ledger.setup.link.get(key)
    return part if isinstance(part, dict) else {}
