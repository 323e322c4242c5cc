"""The scoreboard: the Eb/N0 that each equalizer needs on many kinds of link, and what it costs.

It writes figures/scoreboard.csv, prints the table of docs/equalizers.md, and says where the default `ut-amp` is further
behind than it may be. Name links by their numbers to run only those. It takes about ten minutes on two cores.
"""

import argparse
import csv
import functools
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import turbo_eq as te

TABLE = Path(__file__).parents[1] / "figures" / "scoreboard.csv"
RELEASED = "ut-amp:inner=3:output=amp"
EQUALIZERS = ("ut-amp", "ut-amp:inner=1:output=lmmse", "ep", "lmmse", RELEASED, "cs-ep", "map")
ALLOWED_DB = {"lmmse": 0.1, "ep": 0.3, RELEASED: 0.3}
"""How far the default may be behind each rival."""
REACH_DB = 12  # the search gives up this far above a link's `near_db`


class Entry(NamedTuple):
    channel: str
    modulation: str
    code: str
    symbols: int | None
    rate: str  # "ber" or "fer"
    target: float
    near_db: float  # where the search starts: about what a good receiver needs
    more: tuple[tuple[str, object], ...] = ()

    @property
    def link(self):
        names = {"channel": self.channel, "modulation": self.modulation, "code": self.code}
        return te.Link(**names, symbols=self.symbols, **dict(self.more))


def entry(*values, **more):
    return Entry(*values, tuple(more.items()))


LOW_PASS = "0.316,0.708,0.592,0.218,0.03"
WIFI = "ldpc:wifi-1944-1/2"

# The defaults were tuned on the links with odd numbers alone.
LINKS = dict(
    enumerate(
        [
            entry("awgn", "16qam", WIFI, None, "fer", 0.1, 3.25),
            entry("awgn", "256qam", "none", 256, "ber", 1e-3, 19.25),
            entry("rayleigh:1", "bpsk", "conv:133,171", 64, "fer", 0.1, 7, blocks=4),
            entry("awgn", "qpsk", "turbo:lte-512", None, "fer", 0.1, 0.5, csi="pilot"),
            entry("proakis-a", "64qam", "none", 1024, "ber", 1e-3, 16),
            entry("proakis-a", "16qam", WIFI, None, "fer", 0.1, 3.75),
            entry("porat-friedlander", "256qam", "ldpc:wifi-1944-5/6", None, "fer", 0.1, 17.75),
            entry("1,0.4-0.3j,0.2j", "8psk", "rsc:13,15", 4096, "ber", 1e-3, 5.5),
            entry("proakis-b", "16qam", WIFI, None, "fer", 0.1, 9.25),
            entry("proakis-b", "qpsk", "none", 512, "ber", 1e-3, 21.5),
            entry("proakis-c", "qpsk", "conv:7,5", 2048, "ber", 1e-3, 5),
            entry("proakis-c", "qpsk", WIFI, None, "fer", 0.1, 8.75),
            entry("proakis-c", "16qam", "conv:7,5", 1024, "ber", 1e-3, 12.25),
            entry("proakis-c", "bpsk", "conv:7,5", 64, "ber", 1e-3, 13),
            entry("proakis-c", "qpsk", "turbo:lte-1024", None, "fer", 0.1, 4.5),
            entry("proakis-b", "64qam", "conv:133,171", 512, "ber", 1e-3, 14.25),
            entry(LOW_PASS, "qpsk", "conv:7,5", 128, "ber", 1e-3, 6.5, csi="pilot"),
            entry(LOW_PASS, "16qam", "turbo:lte-512:rate=1/2", None, "fer", 0.1, 14.75),
            entry("rayleigh:8", "64qam", "ldpc:wifi-1944-3/4", None, "fer", 0.1, 14),
            entry("0.5,0.7j,-0.45-0.1j,-0.2j", "bpsk", "conv:7,5:rate=2/3", 1024, "ber", 1e-3, 4.25),
            entry("rayleigh:4", "16qam", "conv:7,5", 256, "fer", 0.1, 10, csi="pilot"),
            entry("etu", "256qam", "conv:133,171:rate=3/4", 512, "fer", 0.1, 18, sample_rate=7.68e6),
            entry("rayleigh:4", "16qam", "conv:7,5", 256, "fer", 0.1, 2, antennas="4x4"),
            entry("rayleigh:3", "qpsk", "ldpc:wifi-648-3/4", None, "fer", 0.1, 2, antennas="1x2", csi="pilot"),
            entry("rayleigh:4", "qpsk", "conv:7,5", 256, "fer", 0.1, 6, antennas="2x1"),
            entry("rayleigh:2", "qpsk", "ldpc:wifi-1296-3/4", None, "fer", 0.1, 6, antennas="3x2"),
            entry("rayleigh:1", "qpsk", "none", 64, "ber", 1e-2, 4, antennas="4x4"),
            entry(
                "rayleigh:4",
                "64qam",
                "turbo:lte-1024",
                None,
                "fer",
                0.1,
                10,
                antennas="2x2:correlation=0.7",
                csi="pilot",
            ),
            entry("rayleigh:2", "bpsk", "conv:15,17", 128, "fer", 0.1, 2, antennas="4x2", csi="pilot"),
            entry("rayleigh:8", "qpsk", "conv:133,171", 128, "fer", 0.1, 3, antennas="4x2"),
        ],
        1,
    )
)


def frames_for(entry, effort=1.0):
    """The same for every equalizer and point, so that all are compared on the same frames."""
    link = entry.link
    wanted = 2**22 / link.message_bits if entry.rate == "ber" else 3000 if link.channel.varies else 800
    return 16 * math.ceil(effort * wanted * (4 if entry.code == "none" else 1) / 16)  # cheap, and their curves are flat


def measured(entry, equalizer, ebn0_db, frames, **options):
    """The row of one point. The released `ut-amp` runs with the released feedback."""
    feedback = "plain" if equalizer == RELEASED else "guarded"
    with warnings.catch_warnings(action="ignore"):  # the note on output=amp
        results = te.simulate(
            entry.link, equalizers=equalizer, ebn0_db=ebn0_db, frames=frames, feedback=feedback, **options
        )
    return results.rows()[-1]


def required(entry, equalizer):
    """Where the error rate falls through the target, between two points of a grid; with the limits and the cost."""
    step = 1 if entry.link.channel.varies else 0.25
    full = frames_for(entry, 0.25 if equalizer in ("map", "cs-ep") else 1)
    at = functools.cache(lambda place, frames: measured(entry, equalizer, entry.near_db + step * place, frames))
    place = 0
    for frames in (max(full // 16, 32), full):  # a few frames find the neighbourhood
        while at(place, frames)[entry.rate] <= entry.target:
            place -= 1
        while at(place + 1, frames)[entry.rate] > entry.target:
            place += 1
            if place * step > REACH_DB:
                return dict.fromkeys(("ebn0_db", "error_db", "seconds_per_mbit"), math.inf)
    pair = at(place, full), at(place + 1, full)
    logs = [math.log(row[entry.rate] or 0.5 / row["bits" if entry.rate == "ber" else "frames"]) for row in pair]
    slope, share = (logs[0] - logs[1]) / step, (logs[0] - math.log(entry.target)) / (logs[0] - logs[1])
    errors = [math.log(row[f"{entry.rate}_high"]) - log for row, log in zip(pair, logs, strict=True)]
    return {
        "ebn0_db": round(entry.near_db + step * (place + share), 3),
        "error_db": round(min(np.hypot((1 - share) * errors[0], share * errors[1]) / slope, 9), 3),
        "seconds_per_mbit": float(f"{1e6 * sum(row['seconds'] for row in pair) / (2 * pair[0]['bits']):.3g}"),
    }


def runs_on(entry, equalizer):
    """The trellis equalizers take one transmit antenna; `map` is run up to 256 branches a step."""
    link = entry.link
    if equalizer not in ("map", "cs-ep"):
        return True
    split = link.channel.is_real and link.modulation.name.endswith(("qam", "qpsk"))
    branches = 2 ** (link.modulation.bits_per_symbol // (1 + split) * link.channel.length)
    return link.antennas.senders == 1 and (
        branches <= 256 if equalizer == "map" else link.modulation.bits_per_symbol <= 4
    )


def faults(found):
    """Where the default is behind by more than is allowed, and where `map` is behind by more than sampling error."""
    for rival, allowed in ALLOWED_DB.items():
        if (gap := found["ut-amp"]["ebn0_db"] - found[rival]["ebn0_db"]) > allowed:
            yield f"ut-amp is {gap:.2f} dB behind {rival}"
    for rival, row in found.items() if "map" in found else ():
        if (gap := found["map"]["ebn0_db"] - row["ebn0_db"]) > np.hypot(row["error_db"], found["map"]["error_db"]):
            yield f"map is {gap:.2f} dB behind {rival}"


def stored():
    """The table, by link and equalizer."""
    table = {}
    with TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            numbers = {key: float(row[key]) for key in ("ebn0_db", "error_db", "seconds_per_mbit")}
            table.setdefault(int(row["number"]), {})[row["equalizer"]] = numbers
    return table


def save(table):
    rows = [
        {"number": number, "link": LINKS[number].link.title, "equalizer": equalizer, **row}
        for number, found in sorted(table.items())
        for equalizer, row in found.items()
    ]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def line(number, found):
    entry = LINKS[number]
    values = [found[name]["ebn0_db"] if name in found else None for name in EQUALIZERS]
    cells = ["–" if each is None else "never" if each == math.inf else f"{each:.1f}" for each in values]
    target = f"{entry.rate.upper()} {entry.target:g}"
    return "| " + " | ".join([str(number), entry.link.title.replace(" symbols", ""), target, *cells]) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, default=list(LINKS))
    parser.add_argument("--equalizers", nargs="*", default=EQUALIZERS, help="measure only these anew")
    options = parser.parse_args()
    table = stored() if TABLE.exists() else {}
    for number in options.numbers:
        entry, found = LINKS[number], table.setdefault(number, {})
        found |= {name: required(entry, name) for name in options.equalizers if runs_on(entry, name)}
        save(table)
        print(line(number, found), *faults(found), sep="  ", flush=True)
    for name in EQUALIZERS:
        pairs = [(found[name], found["ut-amp"]) for found in table.values() if name in found]
        costs = [
            own["seconds_per_mbit"] / usual["seconds_per_mbit"] for own, usual in pairs if own["ebn0_db"] < math.inf
        ]
        print(f"{name}: {np.median(costs or [math.nan]):.2f} times the default's CPU time, in the median")


if __name__ == "__main__":
    main()
