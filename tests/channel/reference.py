"""Plain versions of what the channel tests compare with."""

import numpy as np

from turbo_eq.channel.responses import ChannelSet, FixedChannel


def assert_holds(channel, values, tolerance=1e-12):
    """`channel` is `values` scaled to unit mean energy: fixed if they have an odd number of axes, otherwise a set."""
    values = np.asarray(values)
    assert isinstance(channel, FixedChannel if values.ndim % 2 else ChannelSet), channel.summary
    held = channel.taps if values.ndim % 2 else channel.responses
    assert held.shape == values.shape, channel.summary
    np.testing.assert_allclose(held, values / np.sqrt(np.mean(np.sum(np.abs(values) ** 2, axis=-1))), atol=tolerance)
