import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turbo_eq as te
from turbo_eq.inputs.arrays import llrs

CODE = te.ConvolutionalCode("7,5")
BITS = np.random.default_rng(0).integers(0, 2, 200)
CODED = CODE.encode(BITS)
NOISE = 0.3 * np.random.default_rng(1).normal(size=CODED.shape)
P = 0.05 + 0.9 * CODED


@pytest.mark.parametrize(
    ("mistaken", "remedy", "advised"),
    [
        (1 - 2 * CODED, r"Write 1 - 2.0 \* bits", 1 - 2.0 * CODED),
        (4.5 * (1 - 2 * CODED), "wraps round", 4.5 * (1 - 2.0 * CODED)),
        (1 - 2 * CODED.astype(np.uint32), "wraps round", 1 - 2.0 * CODED.astype(np.uint32)),
        (20 * (1 - 2 * CODED + NOISE), "wraps round", 20 * (1 - 2.0 * CODED + NOISE)),
        (CODED.astype(np.float32), r"hard bits.* 10.0 \* \(1 - 2.0 \* bits\)", 10.0 * (1 - 2.0 * CODED)),
        (P, r"probabilities.* np.log\(\(1 - p\) / p\)", np.log((1 - P) / P)),
    ],
)
def test_a_mistake_is_named_and_its_remedy_works(mistaken, remedy, advised):
    with pytest.warns(UserWarning, match=remedy) as said:
        assert (CODE.decode(mistaken).bits != BITS).mean() > 0.3
    assert [each.filename for each in said] == [__file__]
    with pytest.warns(UserWarning, match=f"prior .*{remedy}"):
        te.Constellation.qam(4).demap(np.zeros(len(CODED) // 2), 1, mistaken)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(CODE.decode(advised).bits, BITS)


@given(st.floats(0.01, 300), st.integers(1, 500), st.sampled_from([0, 0.5]), st.sampled_from([None, 0, 1000, np.inf]))
def test_true_llrs_pass_in_silence(mean, count, ones, known):
    """Also those of the all-zero codeword, and with erased or known bits."""
    rng = np.random.default_rng(count)
    values = rng.normal(mean, np.sqrt(2 * mean), count) * np.where(rng.random(count) < ones, -1, 1)
    if known is not None:
        values[::3] = known
    with warnings.catch_warnings(action="error"):
        assert llrs("llr", values) is values
