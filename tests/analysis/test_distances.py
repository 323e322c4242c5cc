import warnings

import numpy as np
import pytest

import turbo_eq as te
from tests.analysis.reference import detours


@pytest.mark.parametrize(
    ("code", "free", "paths", "bit_errors"),
    [
        ("conv:7,5", 5, [1, 2, 4, 8], [1, 4, 12, 32]),
        ("conv:133,171", 10, [11, 0, 38, 0, 193], [36, 0, 211, 0, 1404]),
        ("conv:133,171:rate=2/3", 6, [1, 16, 48], [3, 70, 285]),  # Haccoun and Bégin, 1989
        ("conv:133,171:rate=3/4", 5, [8, 31, 160], [42, 201, 1492]),
    ],
)
def test_published_spectra(code, free, paths, bit_errors):
    found = te.distance_spectrum(code, terms=len(paths))
    assert found.distances.tolist() == list(range(free, free + len(paths)))
    assert (found.paths.tolist(), found.bit_errors.tolist()) == (paths, bit_errors)


@pytest.mark.parametrize("generators", ["15,17", "7,7,5", "3,1"])
def test_against_enumeration(generators):
    code = te.ConvolutionalCode(generators)
    weights, ones = detours(code, 10).T
    for distance, paths, bit_errors in zip(*te.distance_spectrum(code, terms=3), strict=True):
        assert (paths, bit_errors) == (np.sum(weights == distance), ones[weights == distance].sum())


def test_feedback_changes_the_bit_errors_but_not_the_paths():
    plain, recursive = te.distance_spectrum("conv:7,5", terms=4), te.distance_spectrum("rsc:7,5", terms=4)
    assert recursive.paths.tolist() == plain.paths.tolist()
    assert recursive.bit_errors.tolist() == [3, 6, 14, 32]


@pytest.mark.parametrize(
    ("code", "terms", "message"),
    [("none", 3, "convolutional"), ("conv:6,5", 3, "endlessly"), ("conv:7,5", 0, "terms"), ("conv:7,5", 64, "exact")],
)
def test_refusals(code, terms, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=message):
        te.distance_spectrum(code, terms=terms)
