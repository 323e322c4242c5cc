"""A quick part of scripts/scoreboard.py, so that no change spoils a kind of link unseen."""

import functools

import pytest

from scripts import scoreboard

TABLE = scoreboard.stored()


@functools.cache
def rate(number, equalizer, ebn0_db):
    entry = scoreboard.LINKS[number]
    row = scoreboard.measured(entry, equalizer, ebn0_db, scoreboard.frames_for(entry, 0.1), workers=1)
    return row[f"{entry.rate}_low"], row[f"{entry.rate}_high"]


def test_the_stored_table_is_whole_and_has_no_fault():
    assert TABLE.keys() == scoreboard.LINKS.keys()
    assert [(number, fault) for number, found in TABLE.items() for fault in scoreboard.faults(found)] == []


@pytest.mark.parametrize("number", scoreboard.LINKS)
def test_the_default_still_reaches_its_target(number):
    """Within sampling error, and 0.1 dB, of where the table has it."""
    found = TABLE[number]["ut-amp"]
    low, _ = rate(number, "ut-amp", round(found["ebn0_db"] + found["error_db"] + 0.1, 2))
    assert low <= scoreboard.LINKS[number].target


@pytest.mark.parametrize("rival", scoreboard.ALLOWED_DB)
@pytest.mark.parametrize("number", [1, 6, 10, 12, 17, 20, 24, 25, 27])
def test_the_default_is_not_behind(number, rival):
    ebn0_db = round(TABLE[number]["ut-amp"]["ebn0_db"], 2)
    assert rate(number, "ut-amp", ebn0_db)[0] <= rate(number, rival, ebn0_db - scoreboard.ALLOWED_DB[rival])[1]
