import numpy as np
import pytest

from tests.codes.reference import awgn_llrs, bounded, log_map, shift_register
from turbo_eq.codes.turbo.code import TurboCode
from turbo_eq.codes.turbo.lte import lte_permutation, lte_sizes
from turbo_eq.lanes.soft import from_soft_lanes, to_soft_lanes

GENERATORS = (0o13, 0o15)
ORDER = (3 * np.arange(40) + 10 * np.arange(40) ** 2) % 40


def test_all_188_sizes_decode():
    assert lte_sizes() == [*range(40, 512, 8), *range(512, 1024, 16), *range(1024, 2048, 32), *range(2048, 6145, 64)]
    for size in lte_sizes():
        np.testing.assert_array_equal(np.sort(lte_permutation(size)), np.arange(size))
        code, bits = (
            TurboCode(size, rate=("1/3", "1/2")[size % 3 == 0]),
            np.random.default_rng(size).integers(0, 2, size),
        )
        np.testing.assert_array_equal(code.decode(8 - 16.0 * code.encode(bits)).bits, bits)


def test_the_codeword_is_the_three_streams_of_the_standard():
    bits = np.random.default_rng(0).integers(0, 2, 40)
    x, z = shift_register(GENERATORS, True, bits, tail=True)[0].T
    x2, z2 = shift_register(GENERATORS, True, bits[ORDER], tail=True)[0].T
    streams = [  # TS 36.212, section 5.1.3.2.2
        [*x[:40], x[40], z[41], x2[40], z2[41]],
        [*z[:40], z[40], x[42], z2[40], x2[42]],
        [*z2[:40], x[41], z[42], x2[41], z2[42]],
    ]
    full = np.transpose(streams).ravel()
    np.testing.assert_array_equal(TurboCode(40).encode(bits), full)
    kept = np.append(np.resize([1, 1, 0, 1, 0, 1], 120), [1] * 12) == 1
    np.testing.assert_array_equal(TurboCode(40, rate="1/2").encode(bits), full[kept])


def test_equals_two_log_map_decoders_in_turn():
    llr = np.random.default_rng(0).normal(size=(16, 132))
    systematic, first, second = llr[:, :120].reshape(16, 40, 3).transpose(2, 0, 1)

    def half(known, parity, tail):
        inputs = np.hstack([np.stack([known, parity], axis=2).reshape(16, 80), tail])
        extrinsic = log_map(GENERATORS, True, inputs)[0]
        return extrinsic[:, 0:80:2], extrinsic[:, 1:80:2], extrinsic[:, 80:]

    back = np.zeros((16, 40))
    for _ in range(3):
        forth, first_parity, first_tail = half(systematic + back, first, llr[:, 120:126])
        back[:, ORDER], second_parity, second_tail = half((systematic + forth)[:, ORDER], second, llr[:, 126:])
    body = np.stack([forth + back, first_parity, second_parity], axis=2).reshape(16, 120)
    decoded = TurboCode(40, iterations=3, early_stop=False).decode(llr)
    np.testing.assert_allclose(decoded.extrinsic, bounded(np.hstack([body, first_tail, second_tail])), atol=1e-3)
    np.testing.assert_allclose(decoded.posterior, bounded(systematic + forth + back), atol=1e-3)


def test_a_second_pass_goes_on_where_the_first_stopped():
    llr = np.random.default_rng(0).normal(size=(16, 92))
    decoder = TurboCode(40, rate="1/2", iterations=2, early_stop=False).lane_decoder(40)
    decoder.decode(to_soft_lanes(llr))
    twice = from_soft_lanes(decoder.decode(to_soft_lanes(llr)).extrinsic)
    np.testing.assert_array_equal(
        twice, TurboCode(40, rate="1/2", iterations=4, early_stop=False).decode(llr).extrinsic
    )


def test_stopping_early_costs_no_frames():
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (1000, 104))
    llr = awgn_llrs(TurboCode(104).encode(bits), 104 / 324, 1.5, rng)
    early, full = ((TurboCode(104, early_stop=each).decode(llr).bits != bits).any(axis=1) for each in (True, False))
    assert full.sum() > 10
    np.testing.assert_array_equal(early, full)


@pytest.mark.parametrize(("ebn0_db", "published"), [(0.5, 0.221), (0.6, 3.84e-2)])
def test_beats_aff3ct(ebn0_db, published):
    """AFF3CT's reference curve is for scaled max-log with 6 iterations, which exact MAP should beat."""
    code, rng = TurboCode(6144, iterations=6), np.random.default_rng(0)
    bits = rng.integers(0, 2, (160, 6144))
    decoded = code.decode(awgn_llrs(code.encode(bits), 6144 / code.coded_bits, ebn0_db, rng))
    assert (decoded.bits != bits).any(axis=1).mean() < published
