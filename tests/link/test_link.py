import pickle

import numpy as np
import pytest
from scipy.linalg import circulant

import turbo_eq as te
from tests.link.counting import bit_errors


def test_eb_pays_for_the_tail_and_on_request_for_prefix_and_pilot():
    assert te.Link(symbols=128, prefix=32).esn0_db(4) == pytest.approx(3.932, abs=1e-3)
    assert te.Link(symbols=128, prefix=32, count_prefix=True).esn0_db(4) == pytest.approx(2.963, abs=1e-3)
    assert te.Link(symbols=128, csi="pilot:symbols=32").esn0_db(4) == pytest.approx(3.932, abs=1e-3)
    assert te.Link(symbols=128, csi="pilot:symbols=32", count_pilot=True).esn0_db(4) == pytest.approx(2.963, abs=1e-3)
    link = te.Link(channel="rayleigh:2", symbols=32, blocks=2, antennas="2x3")
    assert (link.message_bits, link.ebn0_db(link.esn0_db(4))) == (126, pytest.approx(4))
    assert link.noise_variance(4) == pytest.approx(10**-0.3932, rel=1e-3)


def test_spare_positions_carry_filler():
    link = te.Link(code="conv:7,7,5", modulation="8psk", symbols=7, blocks=2)
    assert (link.message_bits, link.coded_bits, link.sent_bits) == (12, 42, 42)
    link = te.Link(modulation="8psk", symbols=67, blocks=3)
    assert (link.message_bits, link.coded_bits, link.sent_bits) == (299, 602, 603)
    assert not bit_errors(link, "ep", 30, 32)[-1].any()


def test_a_code_of_fixed_length_sets_the_symbols():
    assert te.Link(code="ldpc:wifi-648-1/2", modulation="16qam", blocks=2).symbols == 81
    with pytest.warns(UserWarning, match="filler"):
        te.Link(code="ldpc:wifi-648-1/2", symbols=2048)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"symbols": 4}, "Raise --symbols to at least 5"),
        ({"symbols": 2, "channel": "awgn"}, "too short for --code conv:7,5.*at least 3"),
        ({"symbols": 100, "code": "ldpc:wifi-648-1/2"}, "at least 324"),
        ({"symbols": 10**12}, "--symbols 1000000000000 is not allowed"),
        ({"symbols": 2**20, "blocks": 2**10}, "limit"),
        ({"symbols": 2**16, "channel": "rayleigh:2", "antennas": "16x16"}, "limit"),
        ({"symbols": float("nan")}, "--symbols nan"),
        ({"blocks": 0}, "--blocks 0"),
        ({"prefix": -1}, "--prefix -1"),
        ({"channel": [0, 0]}, "zero"),
        ({"csi": "pilots"}, "Did you mean pilot"),
        ({"csi": "pilot:symbols=4"}, "pilot:symbols=64"),
        ({"count_pilot": True}, "--csi pilot"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        te.Link(**settings)


def test_a_link_is_frozen_and_survives_its_record_and_pickle():
    link = te.Link(code="rsc:13,15", modulation="8psk", channel="rayleigh:3", symbols=40, antennas="2x2", csi="pilot")
    for twin in (te.Link.from_record(link.record()), pickle.loads(pickle.dumps(link))):
        np.testing.assert_array_equal(bit_errors(twin, "lmmse", 2, 16), bit_errors(link, "lmmse", 2, 16))
    with pytest.raises(AttributeError, match="cannot be changed"):
        link.symbols = 5


def test_a_full_prefix_gives_the_circulant_model_and_a_short_one_interference():
    def misfit(prefix):
        frame = te.trace(te.Link(symbols=16, blocks=2, prefix=prefix), "lmmse", ebn0_db=100, iterations=1)
        matrix = circulant(np.pad(frame.taps[0, 0, 0], (0, 11)))
        return np.array(abs(frame.received[:, 0] - frame.symbols[:, 0] @ matrix.T) > 1e-3)

    assert not misfit(4).any()
    with pytest.warns(UserWarning, match="Use --prefix 4"):
        short = misfit(3)
    assert short[:, 0].any()
    assert not short[:, 1:].any()


def test_every_equalizer_sees_the_same_frames_and_each_batch_and_point_new_ones():
    link = te.Link(channel="rayleigh:3", symbols=64)
    first, *others = (te.trace(link, name, ebn0_db=3, frame=17, iterations=1) for name in ("ut-amp", "zf", "ofdm"))

    def noise(frame):
        return frame.received[0, 0] - np.convolve(frame.sent[0, 0], frame.taps[0, 0, 0], "valid")

    for other in others:
        np.testing.assert_array_equal(other.sent_bits, first.sent_bits)
        np.testing.assert_allclose(noise(other), noise(first), atol=1e-5)
    for change in ({"frame": 33}, {"ebn0_db": -3}, {"seed": 1}):
        other = te.trace(link, **{"ebn0_db": 3, "frame": 17, "iterations": 1} | change)
        for part in ("message", "permutation", "taps"):
            assert not np.array_equal(getattr(other, part), getattr(first, part))


def test_a_trace_is_the_turbo_loop_of_the_public_blocks():
    link = te.Link(code="conv:133,171", modulation="16qam", channel="porat-friedlander", symbols=90)
    frame = te.trace(link, "ut-amp", ebn0_db=7, frame=5, iterations=3)
    np.testing.assert_allclose(
        frame.symbols[0, 0], link.modulation.map(link.code.encode(frame.message)[frame.permutation]), atol=1e-6
    )
    session, prior = (
        te.UtAmp().start(frame.received[0, 0], link.channel.taps, frame.noise_variance, link.modulation),
        None,
    )
    for iteration in range(3):
        decoded = link.code.decode(session.update(prior)[np.argsort(frame.permutation)])
        np.testing.assert_allclose(frame.prior[iteration], 0 if prior is None else prior, atol=5e-3)
        prior = decoded.extrinsic[frame.permutation]
        np.testing.assert_allclose(frame.posterior[iteration], decoded.posterior, atol=5e-3)
        assert frame.bit_errors[iteration] == np.sum(decoded.bits != frame.message)
    np.testing.assert_array_equal(frame.bit_errors, bit_errors(link, "ut-amp", 7, 16, 3)[:, 5])
