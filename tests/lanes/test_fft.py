import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from turbo_eq.lanes import fft, layout


@given(st.integers(1, 700))
@example(1)
@example(2048)
@example(61 * 6)
@example(67 * 4)
@example(3 * 2**13)
@example(997)
@example(1542)
@example(67 * 71)
def test_transforms_equal_numpy(length):
    x = np.random.default_rng(length).normal(size=(16, 2, 2 * length)).view(complex)
    array, plan = layout.to_complex_lanes(x), fft.plan(length)
    plan.forward(array)
    np.testing.assert_allclose(layout.from_complex_lanes(array), np.fft.fft(x)[..., plan.bins], atol=3e-6 * length**0.5)
    plan.inverse(array)
    np.testing.assert_allclose(layout.from_complex_lanes(array) / length, x, atol=4e-6)


def test_fast_lengths():
    assert [fft.fast_length(n) for n in (1, 7, 9, 4096, 4607, 5121)] == [1, 8, 10, 4096, 5120, 6144]
