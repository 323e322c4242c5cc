import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from turbo_eq.channel.convolution import Multipath
from turbo_eq.lanes import layout

small = st.integers(1, 3)


@given(small, small, small, st.integers(1, 40), st.integers(0, 30), st.integers(0, 40))
def test_blocks_pass_through_a_true_linear_convolution(blocks, senders, receivers, length, spare, prefix):
    rng, symbols = np.random.default_rng(length), max(length, prefix) + spare
    x = rng.normal(size=(blocks, senders, 2 * symbols)).view(complex)
    taps = rng.normal(size=(blocks, receivers, senders, 2 * length)).view(complex)
    earlier = rng.normal(size=(senders, 2 * max(length - 1 - prefix, 0))).view(complex)
    channel = Multipath(
        blocks=blocks, senders=senders, receivers=receivers, symbols=symbols, prefix=prefix, length=length
    )
    channel.lead_in[...] = layout.to_complex_lanes(earlier[None])
    found = layout.from_complex_lanes(channel.send(*(layout.to_complex_lanes(each[None]) for each in (x, taps))))[0]

    train = np.concatenate([earlier, *np.concatenate([x[..., symbols - prefix :], x], axis=-1)], axis=-1)
    for block, r in np.ndindex(blocks, receivers):
        end = earlier.shape[1] + (block + 1) * (prefix + symbols)
        heard = sum(np.convolve(train[t], taps[block, r, t]) for t in range(senders))
        np.testing.assert_allclose(found[block, r], heard[end - symbols : end], atol=3e-5)
