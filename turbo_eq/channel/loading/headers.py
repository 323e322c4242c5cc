"""Which line of a channel's table is its header, and what role that gives each column."""

import re
from collections import Counter

from turbo_eq.channel.loading.reading import ChannelReading
from turbo_eq.channel.loading.roles import role_of
from turbo_eq.files.entries import Entry, Table
from turbo_eq.files.headings import COUNTER, DECIBELS, says, stem, words_of
from turbo_eq.files.numerals import is_number
from turbo_eq.files.reading import listed


def header_of(reading: ChannelReading, table: Table) -> list[str]:
    """The header; or nothing if it is missing, is a title, only numbers the columns, or is to be skipped."""
    if reading.header is not None or not table.headings:
        return []
    for heading in table.headings[::-1]:
        if {"real", "imaginary"} <= set(map(role_of, heading)):
            return heading
    last = table.headings[-1]
    if reading.variable or (table.has_sure_heading and last[1:]):
        return last
    titles = [name for name in last if len(words_of(name)) > (2 if re.search(" [0-9]", name) else 4)]
    titles = last if last[1:] and any(says(name, "profile") for name in last) else titles
    if titles and not any(says(name, DECIBELS) for name in titles):
        if any(role_of(name) == "power" for name in titles) and not reading.powers:
            reading.warn(
                "speaks of power in its title, and was read as taps. "
                "Add :powers=linear, :powers=db or :powers=false to the file's name."
            )
        return []
    is_indexed = last[1:] and (COUNTER.fullmatch(last[0]) if last[0] else is_number(last[1]))
    # A comment, or words between spaces, may be a title that happens to be as wide.
    roles = [role_of(name) for name in last]
    family = [name for name in last if name != stem(name) and role_of(name) == "taps"]
    is_known = set(roles) - {"", "taps", "side", "size"} or (1 < len(family) < len(last) and all(last))
    if table.has_sure_heading or is_indexed or is_known or (last[0].isalpha() and not last[1:]):
        return last
    if last[2:] and all(last) and len(set(map(stem, last))) > 1 and table.has_title:
        reading.warn(
            f"has {listed(last)} above its columns, which was taken for a title, and each row for an impulse response. "
            "Confirm that by adding :header=true to the file's name, or choose a column with --variable."
        )
    return []


def name_quantities(labels: list[str]) -> bool:
    """Whether the labels of the rows are such as re and im, and not such as hall and roof."""
    return any(role_of(label) not in ("", "side", "taps") for label in labels)


def roles_of(reading: ChannelReading, columns: list[Entry]) -> list[str]:
    """Each column's role among the others."""
    roles = [role_of(each) for each in columns]
    if len(columns) == 1:
        return [roles[0] if roles[0] in ("frequency", "power", "phase", "imaginary") else "taps"]
    lone_i = columns[0].name.lower() == "i" and (roles.count("real") > roles.count("imaginary"))
    stems = Counter(stem(each.name) for each in columns)
    for position, each in enumerate(columns):
        is_counter = COUNTER.fullmatch(each.name) or re.fullmatch("taps?|path|ray|cluster|sample", each.name, re.I)
        if position and roles[position] == "taps" and any(re.search("[.,]0*[1-9]|[ij]$", cell) for cell in each.cells):
            continue  # a later column named taps, with fractions, counts nothing
        if position == 0 and reading.index is False:
            roles[0] = "" if is_counter or roles[0] in ("delay", "time", "side") else roles[0]
        elif (is_counter and (position < 2 or "imaginary" in roles)) or (lone_i and position == 0):
            roles[position] = "counter"
        elif stems[stem(each.name)] > 1 and each.name != stem(each.name) and roles[position] == "time":
            roles[position] = "taps"  # t0, t1 and so on
        elif stems[stem(each.name)] == len(columns) and roles[position] == "delay":
            roles[position] = "taps"
    if not set(roles) - {"counter", "delay", "time", "side"} and roles[-1] == "counter":
        roles[-1] = "taps"  # n, tap
    return roles
