"""The rows of a measured set are often in order of position, so no point may rest on the first few."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import turbo_eq as te
from turbo_eq.channel.order import shuffled_rows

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


@pytest.mark.parametrize("gains", [GAINS, GAINS[::-1]])
@pytest.mark.parametrize("frames", [7, 200])
def test_a_job_array_has_no_bias_from_the_order_of_the_rows(gains, frames):
    options = {"equalizers": "lmmse", "ebn0_db": 4, "iterations": 1, "frames": frames}
    (row,) = te.merge([te.simulate(link(gains), seed=seed, **options) for seed in range(20)]).rows()
    assert row["ber_low"] < closed_form(4) < row["ber_high"] < 2 * row["ber_low"]


def test_the_bound_of_a_large_set_has_no_such_bias():
    gains = np.repeat(GAINS, 70)
    found = te.bound(link(gains), "matched-filter", ebn0_db=4)
    assert found[0] == pytest.approx(closed_form(4), rel=0.05)


@given(rows=st.integers(2, 5000), together=st.integers(1, 4), passes=st.integers(0, 10**9), seed=st.integers(0, 99))
def test_each_pass_takes_each_row_once_however_it_is_cut(rows, together, passes, seed):
    rows *= together
    order = shuffled_rows(passes * rows, 2 * rows, rows=rows, together=together, seed=seed)
    np.testing.assert_array_equal(np.sort(order.reshape(2, -1)), [np.arange(rows)] * 2)
    np.testing.assert_array_equal(order % together, np.arange(2 * rows) % together)
    later = shuffled_rows(passes * rows + together, rows, rows=rows, together=together, seed=seed)
    np.testing.assert_array_equal(later, order[together : together + rows])


def test_seeds_that_fix_different_interleavers_get_a_warning():
    def merged(interleaver):
        fixed = te.Link(symbols=64, interleaver=interleaver)
        return te.merge([te.simulate(fixed, equalizers="lmmse", ebn0_db=4, frames=16, seed=n) for n in (1, 2)])

    with pytest.warns(UserWarning, match="another permutation for each seed"):
        merged("random:fixed=true")
    with warnings.catch_warnings(action="error"):
        assert merged("random").seeds == merged(np.random.default_rng(0).permutation(128)).seeds == [1, 2]
