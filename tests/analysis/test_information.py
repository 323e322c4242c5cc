import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turbo_eq as te
from tests.analysis.reference import j_by_quadrature


def gaussian_llrs(deviation, count=200_000):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, count)
    return (1 - 2 * bits) * deviation**2 / 2 + deviation * rng.normal(size=count), bits


@pytest.mark.parametrize("deviation", [0.01, 0.1, 0.5, 1, 1.6363, 2, 3.3, 5, 7.77, 10])
def test_j_and_its_inverse_agree_with_numerical_integration(deviation):
    information = j_by_quadrature(deviation)
    assert te.j_function(deviation) == pytest.approx(information, abs=1e-8)
    assert te.j_inverse(information) == pytest.approx(deviation, rel=1e-5)


def test_ends_of_j():
    assert te.j_function([0, 1e9, np.inf]).tolist() == [0, 1, 1]
    assert te.j_inverse([[0], [1]]).tolist() == [[0], [np.inf]]


@given(st.floats(0, 1))
def test_j_undoes_its_inverse(information):
    assert te.j_function(te.j_inverse(information)) == pytest.approx(information, abs=1e-8)


@pytest.mark.parametrize("deviation", [0.3, 2, 5])
def test_both_estimates_find_j(deviation):
    llr, bits = gaussian_llrs(deviation)
    error = np.std(np.logaddexp(0, -llr * (1 - 2 * bits)) / np.log(2)) / np.sqrt(len(llr))
    assert te.mutual_information(llr, bits) == pytest.approx(j_by_quadrature(deviation), abs=4 * error)
    assert te.mutual_information(llr) == pytest.approx(j_by_quadrature(deviation), abs=4 * error)


@pytest.mark.parametrize("scale", [1e-12, 0.3, 3, 1e12])
def test_only_the_histogram_sees_through_a_wrong_scale(scale):
    llr, bits = gaussian_llrs(2)
    assert te.mutual_information(scale * llr, bits) == pytest.approx(te.mutual_information(llr, bits), abs=1e-4)
    assert abs(te.mutual_information(scale * llr) - 0.486) > 0.2


def test_small_samples_of_noise_hold_nothing():
    rng = np.random.default_rng(1)
    found = [te.mutual_information(rng.normal(size=1000), rng.integers(0, 2, 1000)) for _ in range(50)]
    assert np.mean(found) < 0.005


def test_nothing_certainty_and_erasures():
    bits = np.arange(4000) % 2
    certain = np.where(bits, -np.inf, np.inf)
    for llr, expected in [(np.zeros(4000), 0), (certain, 1), (np.where(np.arange(4000) < 1000, certain, 0), 0.25)]:
        assert te.mutual_information(llr) == pytest.approx(expected, abs=1e-3)
        assert te.mutual_information(llr, bits) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: te.j_function(-1), "deviation"),
        (lambda: te.j_inverse(1.5), "from 0 to 1"),
        (lambda: te.j_inverse(np.nan), "from 0 to 1"),
        (lambda: te.mutual_information([1.0, np.nan]), "NaN"),
        (lambda: te.mutual_information([0, 1, 1]), "hard bits"),
        (lambda: te.mutual_information([1.0, 2.0], [0]), "a bit for each"),
        (lambda: te.mutual_information([1.0, 2.0], [0, 0]), "all alike"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
