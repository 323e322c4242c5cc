"""A stack of batches gives each frame exactly what it gets alone."""

import numpy as np
import pytest

import turbo_eq as te
from tests.link.counting import batch_counts
from turbo_eq.link import stacking

SET = te.ChannelSet(np.random.default_rng(0).normal(size=(37, 6)).view(complex))


@pytest.mark.parametrize("early_stop", [False, True])
@pytest.mark.parametrize(
    ("settings", "equalizer", "ebn0_db"),
    [
        ({"symbols": 64}, "ut-amp", 9),
        ({"symbols": 64}, "lmmse", 16),
        ({"symbols": 67, "code": "rsc:13,15:rate=3/4", "interleaver": "s-random", "modulation": "8psk"}, "ep", 20),
        ({"symbols": 30, "blocks": 3, "channel": SET, "antennas": "2x2", "csi": "pilot:symbols=8"}, "ut-amp", 2),
        ({"symbols": 50, "code": "conv:7,5:termination=unterminated", "interleaver": "block"}, "cs-ep", 6),
        ({"symbols": 40, "channel": "rayleigh:3", "modulation": "bpsk", "csi": "pilot"}, "dfe", 5),
        ({"symbols": 32, "code": "none", "channel": "rayleigh:30", "antennas": "2x3:correlation=0.5"}, "ofdm", 3),
        ({"symbols": 16, "channel": te.FadingChannel([1, 1], los_power=2), "antennas": "2x1"}, "no-isi", 3),
        ({"symbols": 16, "channel": "rayleigh:2", "antennas": "2x2", "interleaver": "random:fixed=true"}, "zf", 3),
    ],
)
def test_a_stack_changes_no_count(settings, equalizer, ebn0_db, early_stop, monkeypatch):
    link = te.Link(**settings)
    assert stacking.batches_at_a_time(link) > 5
    stacked = batch_counts(link, equalizer, ebn0_db, 800, 8, early_stop)
    monkeypatch.setattr(stacking, "_BITS", 1)
    alone = batch_counts(link, equalizer, ebn0_db, 800, 8, early_stop)
    assert any(each.bit_errors.any() for each in alone)
    for found, expected in zip(stacked, alone, strict=True):
        np.testing.assert_array_equal(found.bit_errors, expected.bit_errors)
        if expected.channel_error is not None:
            np.testing.assert_allclose(found.channel_error, expected.channel_error, rtol=1e-4)
