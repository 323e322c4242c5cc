import numpy as np
import pytest

import turbo_eq as te
from tests.link.counting import bit_errors
from turbo_eq.codes.base import LaneDecoded
from turbo_eq.equalizers.names import parse_equalizer
from turbo_eq.lanes.soft import to_soft_lanes
from turbo_eq.link.decisions import Decisions
from turbo_eq.link.runner import BatchRunner


@pytest.mark.parametrize(
    ("settings", "equalizer", "ebn0_db"),
    [
        ({}, "ut-amp", 6),
        ({}, "lmmse", 7),
        ({"symbols": 64}, "ut-amp", 8),
        ({"symbols": 128, "modulation": "16qam", "channel": "rayleigh:4"}, "ep", 12),
        ({"symbols": 64, "code": "none", "channel": "proakis-b"}, "ut-amp", 16),
        ({"code": "ldpc:wifi-648-1/2"}, "ep", 6),
    ],
)
def test_stopping_early_costs_no_errors(settings, equalizer, ebn0_db):
    link = te.Link(**settings)
    frames = 2**21 // link.symbols
    early, full = (bit_errors(link, equalizer, ebn0_db, frames, early_stop=stop)[-1] for stop in (True, False))
    assert full.sum() > 0
    assert (early - full).sum() <= 2 * np.sqrt(((early - full) ** 2).sum())


def test_clean_frames_stop_soon_and_failing_ones_never():
    runner = BatchRunner(te.Link(), parse_equalizer("ut-amp"), iterations=10, early_stop=True, seed=0)
    for ebn0_db, passes in [(14, range(1, 5)), (2, [10])]:
        assert runner.run(ebn0_db, 0).bit_errors.shape == (10, 16)
        assert runner.ends()[1].equalizer.passes in passes


def test_a_stopped_frame_keeps_its_decisions_in_the_later_rows():
    link = te.Link(symbols=128)
    errors = bit_errors(link, "ut-amp", 7, 16, early_stop=True)
    frames = [te.trace(link, ebn0_db=7, frame=lane, early_stop=True) for lane in range(16)]
    np.testing.assert_array_equal(errors.T, [frame.bit_errors for frame in frames])
    assert any(np.array_equal(frame.posterior[-1], frame.posterior[-2]) for frame in frames)


def test_a_certain_frame_goes_on_while_the_decoder_overrules_a_confident_input():
    inputs, certain = np.full((16, 8), 30.0), to_soft_lanes(np.full((16, 8), 40.0))
    inputs[3, 2], inputs[5, 2] = -15, -5
    decoded = LaneDecoded(certain, certain)
    decisions = Decisions(8)
    assert decisions.update(decoded) & ~decisions.overruled(to_soft_lanes(inputs), decoded) == 0xFFFF ^ 1 << 3
