import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from turbo_eq.montecarlo.counts import Counts
from turbo_eq.montecarlo.intervals import bit_error_rate, frame_error_rate

BITS = 2000


def test_no_errors_in_a_thousand_frames():
    assert frame_error_rate(0, 1000) == pytest.approx((0, 0, 3.68e-3), rel=1e-3)
    ber = bit_error_rate(Counts.of(np.zeros((3, 1000))), BITS)
    assert (ber.value, ber.low) == (0, 0)
    assert ber.high == pytest.approx(3.68e-3 / 2, rel=0.01)  # each failed frame might be guessed at random


@pytest.mark.parametrize(("errors", "frames"), [(0, 5), (1, 1), (1, 16), (7, 100), (100, 100), (100, 5000)])
def test_frames_of_one_bit_give_clopper_and_pearson(errors, frames):
    exact = binomtest(errors, frames).proportion_ci(method="exact")
    counts = Counts.of((np.arange(frames) < errors)[None])
    for rate in (frame_error_rate(errors, frames), bit_error_rate(counts, 1)):
        assert rate == pytest.approx((errors / frames, exact.low, exact.high), rel=1e-6)


def test_the_limits_are_those_of_randomly_weighted_frames():
    random = np.random.default_rng(0)
    errors = random.geometric(0.05, 300) * (random.random(300) < 0.3)
    weights = random.dirichlet(np.ones(301), 20_000)
    low = np.quantile(weights @ np.append(errors, 0), 0.025)
    high = np.quantile(weights @ np.append(errors, errors.max()), 0.975)
    assert bit_error_rate(Counts.of(errors[None]), BITS)[1:] == pytest.approx((low / BITS, high / BITS), rel=0.02)


def test_independent_bit_errors_give_about_the_binomial_interval():
    errors = np.random.default_rng(1).binomial(BITS, 0.01, (1, 2000))
    rate = bit_error_rate(Counts.of(errors), BITS)
    assert rate.high - rate.low == pytest.approx(2 * 1.96 * np.sqrt(0.01 * 0.99 / (2000 * BITS)), rel=0.1)


@pytest.mark.parametrize("stuck", [2e-2, 2e-3, 4e-4])
def test_coverage_where_a_few_frames_carry_most_errors(stuck):
    """One frame in ten has an error or two. A few never converge, and ten times as many converge late."""
    random, runs = np.random.default_rng(2), 400
    truth = (0.1 * 1.5 + stuck * 300) / BITS
    covered = normal = 0
    for _ in range(runs):
        floor = (random.random(2000) < 0.1) * random.integers(1, 3, 2000)
        luck, burst = random.random(2000), random.integers(100, 501, 2000)
        errors = np.array([floor + burst * (luck < 10 * stuck), floor + burst * (luck < stuck)])
        errors = errors[:, : 16 * (np.flatnonzero(errors[1])[99] // 16 + 1)]
        rate = bit_error_rate(Counts.of(errors), BITS)
        covered += rate.low <= truth <= rate.high
        normal += abs(rate.value - truth) <= 1.96 * errors[1].std() / BITS / np.sqrt(errors.shape[1])
    assert covered / runs >= 0.9
    if 4e-4 <= stuck <= 2e-3:
        assert normal / runs < 0.88


@given(st.lists(st.integers(0, 8), min_size=1, max_size=40), st.integers(8, 10**7))
def test_any_counts_give_an_ordered_interval(errors, bits):
    rate = bit_error_rate(Counts.of(np.array([errors])), bits)
    assert 0 <= rate.low <= rate.value <= rate.high <= 1
    assert rate.low < rate.high


@given(st.lists(st.integers(0, 9), min_size=2, max_size=250), st.data())
def test_counts_add_however_the_frames_are_cut(errors, data):
    errors, cut = np.array([errors[::-1], errors]), data.draw(st.integers(1, len(errors) - 1))
    assert Counts.of(errors[:, :cut]) + Counts.of(errors[:, cut:], first_frame=cut) == Counts.of(errors)
