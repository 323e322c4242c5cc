"""What passes between equalizer and decoder: the limit, the guard against failing decoders, and the rescue."""

import warnings

import numpy as np
import pytest

import turbo_eq as te
from tests.link.counting import bit_errors


def failures(*arguments, **options):
    return np.count_nonzero(bit_errors(*arguments, early_stop=True, **options)[-1])


@pytest.mark.parametrize("limit", [None, 2.5])
def test_the_loop_equals_one_built_from_the_public_blocks(limit):
    link, bound = te.Link(symbols=64, modulation="16qam", channel="proakis-b"), limit or 40
    trace = te.trace(link, "ep", ebn0_db=10, iterations=4, feedback="plain", llr_limit=limit)
    prior, heard = np.zeros(link.sent_bits), np.empty(link.coded_bits)
    for number in range(4):
        np.testing.assert_allclose(trace.prior[number], prior, atol=0.02)
        said = te.Ep().equalize(trace.received[0, 0], link.channel.taps, trace.noise_variance, link.modulation, prior)
        heard[trace.permutation] = said.clip(-bound, bound)
        decoded = link.code.decode(heard)
        np.testing.assert_allclose(trace.posterior[number], decoded.posterior, atol=0.02)
        prior = decoded.extrinsic[trace.permutation].clip(-bound, bound)
    assert abs(trace.extrinsic).max() <= bound + 1e-5 < 2 * abs(trace.extrinsic).max()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"feedback": "gaurded"}, "Did you mean guarded"), ({"llr_limit": 0}, "llr.limit"), ({"llr_limit": 50}, "to 40")],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        te.simulate(te.Link(), ebn0_db=5, **options)


def test_a_stuck_turbo_decoder_does_not_poison_map():
    link = te.Link(code="turbo:lte-1024")
    plain, guarded = (te.trace(link, "map", ebn0_db=6, frame=39, feedback=each) for each in ("plain", "guarded"))
    assert plain.bit_errors[-1] > 200
    assert guarded.bit_errors[-1] == 0
    np.testing.assert_array_equal(plain.posterior[0], guarded.posterior[0])


def test_failing_min_sum_does_not_poison_the_loop():
    link = te.Link(code="ldpc:wifi-1944-1/2:algorithm=min-sum", modulation="16qam")
    assert failures(link, "ut-amp", 18, 320) < 0.7 * failures(link, "ut-amp", 18, 320, feedback="plain")


@pytest.mark.parametrize("equalizer", ["ut-amp", "ep"])
def test_the_rescue_lowers_the_floor_of_short_blocks(equalizer):
    link = te.Link(symbols=128)
    assert failures(link, equalizer, 12, 32_000) < failures(link, equalizer, 12, 32_000, feedback="plain") / 3


@pytest.mark.parametrize(
    ("settings", "ebn0_db"),
    [
        ({"symbols": 512}, 5.5),
        ({"symbols": 63, "blocks": 2, "code": "rsc:13,15:rate=2/3", "modulation": "8psk", "csi": "pilot"}, 16),
        ({"symbols": 64, "channel": "rayleigh:1", "antennas": "3x2", "modulation": "16qam"}, 20),
    ],
)
def test_the_rescue_does_no_harm_elsewhere(settings, ebn0_db):
    link = te.Link(**settings)
    guarded, plain = (bit_errors(link, "ut-amp", ebn0_db, 1600, feedback=each)[-1] for each in ("guarded", "plain"))
    assert (guarded != plain).any()
    assert (guarded - plain).sum() <= 2 * np.sqrt(((guarded - plain) ** 2).sum())


@pytest.mark.parametrize("equalizer", ["lmmse", "ut-amp:inner=1", "ep:calibrate=false"])
def test_textbook_receivers_with_a_convolutional_code_are_left_alone(equalizer):
    link = te.Link(symbols=128)
    guarded, plain = (bit_errors(link, equalizer, 9, 1600, feedback=each) for each in ("guarded", "plain"))
    np.testing.assert_array_equal(guarded, plain)


def test_output_amp_gets_a_note_where_it_is_known_to_lose():
    options = {"ebn0_db": 5, "frames": 1, "iterations": 1}
    with pytest.warns(UserWarning, match="ut-amp:inner=1 demaps .* LDPC .* Add :output=lmmse"):
        te.simulate(te.Link(code="ldpc:wifi-648-1/2"), equalizers="ut-amp:inner=1", **options)
    with warnings.catch_warnings(action="error"):
        te.simulate(te.Link(code="ldpc:wifi-648-1/2"), equalizers="ut-amp:inner=1:output=lmmse", **options)
        te.simulate(te.Link(symbols=64), equalizers="ut-amp:inner=1", **options)
    with pytest.warns(UserWarning, match="no effect on output=amp"):
        te.simulate(te.Link(symbols=64), equalizers="ut-amp:inner=1:calibrate=true", **options)


@pytest.mark.filterwarnings("ignore:--prefix")
def test_a_short_prefix_does_not_mislead_the_default():
    link = te.Link(symbols=64, prefix=0)
    assert failures(link, "ut-amp", 30, 3200) < 2 * failures(link, "ut-amp:output=amp", 30, 3200)
