import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turbo_eq.codes.interleavers.interleaver import Interleaver, interleaver_from_record, parse_interleaver
from turbo_eq.codes.interleavers.spread import largest_spread, s_random
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes.random import Stream


def has_spread(order, spread):
    order = order.astype(int)
    is_permutation = (np.sort(order) == np.arange(len(order))).all()
    return is_permutation and all((abs(order[gap:] - order[:-gap]) > spread).all() for gap in range(1, spread + 1))


@given(st.sampled_from(["random", "s-random", "block", "none"]), st.integers(1, 500), st.integers(0, 9))
def test_deinterleave_undoes_interleave(kind, length, seed):
    values, interleaver = np.arange(2 * length).reshape(2, length), Interleaver(kind)
    np.testing.assert_array_equal(
        interleaver.deinterleave(interleaver.interleave(values, seed=seed), seed=seed), values
    )


def test_s_random_ends_with_its_spread_at_every_length():
    for length in [*range(1, 300), 4096, 64800]:
        assert has_spread(s_random(length, largest_spread(length), Stream(length)), largest_spread(length))


def test_s_random_has_its_spread_even_if_every_draw_fails(monkeypatch):
    monkeypatch.setattr("turbo_eq.codes.interleavers.spread._ATTEMPTS", 0)
    assert all(has_spread(s_random(n, largest_spread(n), Stream(0)), largest_spread(n)) for n in range(1, 600))


@pytest.mark.parametrize(("name", "spread"), [("s-random", 32), ("s-random:spread=45", 45)])
def test_s_random_draws_differ(name, spread):
    first, second = (parse_interleaver(name).permutation(4096, Stream(seed)) for seed in (0, 1))
    assert has_spread(first, spread)
    assert (first == second).mean() < 0.01


def test_block_reads_columns_and_skips_the_empty_places():
    assert parse_interleaver("block:rows=3").interleave(np.arange(8)).tolist() == [0, 3, 6, 1, 4, 7, 2, 5]
    assert parse_interleaver("none").interleave(np.arange(4)).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("value", "per_batch"),
    [("random", True), ("s-random:spread=3", True), ("random:fixed=true", False), ("block", False), ([1, 0], False)],
)
def test_records_and_redrawing(value, per_batch):
    interleaver = parse_interleaver(value)
    assert interleaver.per_batch == per_batch
    assert interleaver_from_record(interleaver.record()) == interleaver


@pytest.mark.parametrize(
    "text", ["2 0 3 1", "3,1,4,2\r\n", "position\n2\n0\n\n3\n1\n", "[2, 0, 3, 1]  # mine", "3.0e+00;1.0e+00;4.0;2.0"]
)
def test_permutation_files(tmp_path, text):
    (tmp_path / "order.txt").write_text(text, encoding="utf-16")
    np.save(tmp_path / "order.npy", [[2], [0], [3], [1]])
    for path in ("order.txt", "order.npy"):
        assert parse_interleaver(str(tmp_path / path)).interleave([10, 11, 12, 13]).tolist() == [12, 10, 13, 11]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("randon", "Did you mean random"),
        ("randon:fixed=true", "Did you mean random"),
        ("random:rows=3", "rows"),
        ("block:rows=0", "whole number"),
        ("block:rows=101", "at most 100 rows"),
        ("s-random:spread=8", "at most 7"),
        ("missing.txt", "does not exist"),
        ("missing.npy", "does not exist"),
        ([0, 1, 1], "2 is not among"),
        ([0, 1.5, 2], "1 is not among"),
        ([[0, 1], [2, 3]], "one row or column"),
        ([1, 0], "100 positions"),
    ],
)
def test_refusals(value, message):
    with pytest.raises(InputError, match=f"--interleaver.*{message}"):
        parse_interleaver(value).check(100)
