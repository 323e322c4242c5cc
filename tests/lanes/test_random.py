import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from turbo_eq.lanes import layout
from turbo_eq.lanes.compiler import kernel
from turbo_eq.lanes.random import Stream, add_box_muller, sfc64


@kernel
def box_muller(bits, deviation, samples):
    add_box_muller(bits, deviation, samples)


@kernel
def generate(states, raw):
    sfc64(states, raw)


def test_the_generators_in_lanes_equal_numpys():
    generators = [np.random.SFC64(seed) for seed in range(64)]
    states, raw = np.array([each.state["state"]["state"] for each in generators]).T.copy(), np.empty(6400, np.uint64)
    generate(states, raw)
    np.testing.assert_array_equal(raw.reshape(100, 64).T, [each.random_raw(100) for each in generators])


def test_noise_is_white_circular_and_gaussian():
    noise = layout.from_complex_lanes(Stream(1).normal(40_000)).astype(complex)
    error = 4 / np.sqrt(noise.size)
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=error)
    for product in (noise, noise**2, noise * np.roll(noise, 1, 0).conj(), noise * np.roll(noise, 1, 1).conj()):
        assert abs(product.mean()) < 1.5 * error
    for axis in (noise.real, noise.imag):
        assert stats.kstest(axis.ravel() * np.sqrt(2), "norm").pvalue > 1e-3


@pytest.mark.parametrize(("deviations", "zeros"), [(4, 11), (5, 18), (6, 25), (7, 32)])
def test_noise_keeps_its_tails(deviations, zeros):
    """A sample passes d deviations only if u < exp(−d²/2), so draw only the u that start with enough zero bits."""
    assert 2.0**-zeros > np.exp(-(deviations**2) / 2)
    bits = np.random.default_rng(deviations).integers(0, 2**32, (50_000, 2, 16), np.uint32)
    bits[:, 0] &= 2 ** (32 - zeros) - 1
    noise = layout.full(0, len(bits), 2)
    box_muller(bits.ravel(), np.sqrt(2), noise)
    expected = stats.norm.sf(deviations) * 2.0**zeros * noise[:, 0].size
    for axis in (noise[:, 0], noise[:, 1], -noise[:, 0], -noise[:, 1]):
        assert np.sum(axis > deviations) == pytest.approx(expected, abs=4 * np.sqrt(expected))


def test_bits_and_uniform_numbers_are_fair():
    assert abs(layout.from_words(Stream(2).words(40_001)).mean(axis=1) - 0.5).max() < 4 * 0.5 / 200
    assert stats.kstest(Stream(2).uniform(1000).ravel(), "uniform").pvalue > 1e-3


def test_every_permutation_is_as_likely():
    stream = Stream(3)
    counts = collections.Counter(tuple(stream.permutation(4)) for _ in range(6000))
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_keys_name_distinct_repeatable_streams():
    keys = [(0,), (0, 0), (2**32, 0), (0, 1, 0), (0, 1), (1, 0)]
    assert len({Stream(*key).words(8).tobytes() for key in keys * 2}) == len(keys)


@given(st.lists(st.integers(0, 2**64 - 9), min_size=1, max_size=5), st.integers(1, 8))
def test_streams_are_numpys_sfc64_alone_or_side_by_side(key, count):
    streams = Stream(*key, count=count)
    first, second, noise = streams.words(6 * count), streams.words(8 * count), streams.normal(count, 130)
    for index in range(count):
        own = [*key[:-1], key[-1] + index]
        raw = np.random.SFC64(np.array([len(own), *own], np.uint64).view(np.uint32)).random_raw(4).view(np.uint16)
        np.testing.assert_array_equal(first.reshape(count, -1)[index], raw[:6])
        np.testing.assert_array_equal(second.reshape(count, -1)[index], raw[8:])
        alone = Stream(*own)
        alone.words(16)
        np.testing.assert_array_equal(noise[index], alone.normal(130))
