"""The rows of a measured set are often in order of position, so no point may rest on the first few."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import turbo_eq as te

GAINS = np.linspace(0.2, 1.5, 1000) / np.sqrt(np.mean(np.linspace(0.2, 1.5, 1000) ** 2))


def link(gains):
    return te.Link(code="none", channel=te.ChannelSet(np.c_[gains, 0 * gains]), symbols=64)


def closed_form(ebn0_db):
    return norm.sf(GAINS * np.sqrt(2 * 10 ** (ebn0_db / 10))).mean()


@pytest.mark.parametrize("gains", [GAINS, GAINS[::-1]])
def test_points_and_searches_take_whole_passes(gains):
    (row,) = te.simulate(link(gains), equalizers="lmmse", ebn0_db=4, iterations=1).rows()
    assert (row["frames"], row["stopped_by"]) == (1000, "frame-errors")
    assert row["ber_low"] < closed_form(4) < row["ber_high"]
    (row,) = te.compare(link(gains), equalizers="lmmse", target_ber=0.05, iterations=1, max_frames=4000).rows()
    assert row["ebn0_low"] < brentq(lambda x: closed_form(x) - 0.05, 0, 20) < row["ebn0_high"]


def test_part_of_a_pass_gets_a_warning():
    with pytest.warns(UserWarning, match="takes 1,000 frames"):
        te.simulate(link(GAINS), equalizers="lmmse", ebn0_db=4, iterations=1, frames=32)
