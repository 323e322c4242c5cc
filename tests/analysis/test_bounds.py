import math

import numpy as np
import pytest
from scipy import integrate
from scipy.special import entr
from scipy.stats import norm

import turbo_eq as te
from tests.analysis.reference import rate_of_short_blocks
from turbo_eq.analysis.rates import TrellisRate, memoryless_rate

POINTS = np.array([0.0, 4.0, 10.0])
EBN0 = 10 ** (POINTS / 10)


def diversity(branches, ebn0):
    """The BER of BPSK over equal Rayleigh branches that share this Eb/N0 (Proakis)."""
    mu = np.sqrt(ebn0 / (branches + ebn0))
    terms = sum(math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches))
    return ((1 - mu) / 2) ** branches * terms


def test_uncoded_closed_forms():
    for modulation in ("bpsk", "qpsk"):
        link = te.Link(modulation=modulation)
        assert te.bound(link, "uncoded", ebn0_db=POINTS) == pytest.approx(norm.sf(np.sqrt(2 * EBN0)), rel=1e-5)
        assert te.bound(link, "uncoded-rayleigh", ebn0_db=POINTS) == pytest.approx(diversity(1, EBN0), rel=1e-5)
        failed = 1 - norm.cdf(np.sqrt(2 * EBN0)) ** link.message_bits
        assert te.bound(link, "uncoded", ebn0_db=POINTS, fer=True) == pytest.approx(failed, rel=1e-5)
    a = np.sqrt(0.8 * EBN0)
    expected = (3 * norm.sf(a) + 2 * norm.sf(3 * a) - norm.sf(5 * a)) / 4
    assert te.bound(te.Link(modulation="16qam"), "uncoded", ebn0_db=POINTS) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("constellation", [te.Constellation.psk(8), te.Constellation([0, 1, 3j, -2 - 1j])])
def test_uncoded_against_counted_decisions(constellation):
    rng, bits = np.random.default_rng(0), constellation.bits_per_symbol
    sent = rng.integers(len(constellation.points), size=200_000)
    received = constellation.points[sent] + rng.normal(scale=math.sqrt(0.5 / bits), size=(len(sent), 2)) @ [1, 1j]
    errors = np.bitwise_count(abs(received[:, None] - constellation.points).argmin(axis=1) ^ sent) / bits
    found = te.bound(te.Link(modulation=constellation), "uncoded", ebn0_db=0)[0]
    assert found == pytest.approx(errors.mean(), abs=4 * errors.std() / math.sqrt(len(sent)))


def test_union_bound_is_the_textbook_sum_and_lies_above_the_decoder():
    link, points = te.Link(channel="awgn"), np.array([4.0, 5.0])
    distances = np.arange(5, 37)
    pairwise = norm.sf(np.sqrt(distances * 10 ** (link.esn0_db(points[:, None]) / 10)))
    union = te.bound(link, "union", ebn0_db=points)
    assert union == pytest.approx(pairwise @ ((distances - 4) * 2.0 ** (distances - 5)), rel=1e-4)
    frames = link.message_bits * pairwise[1] @ 2.0 ** (distances - 5)
    assert te.bound(link, "union", ebn0_db=5, fer=True)[0] == pytest.approx(frames, rel=1e-4)
    simulated = te.simulate(link, equalizers="lmmse", ebn0_db=points, iterations=1, frames=1024).curve()
    assert (simulated["ber_low"] < union).all()
    assert (union < 1.6 * simulated["ber_high"]).all()


def test_union_bound_under_fading_is_the_average_of_the_capped_bound():
    energy = np.geomspace(1e-4, 12, 400)
    on_awgn = te.bound(te.Link(channel="awgn"), "union", ebn0_db=8 + 10 * np.log10(energy))
    expected = np.trapezoid(on_awgn * np.exp(-energy), energy)
    error = math.sqrt(np.trapezoid(on_awgn**2 * np.exp(-energy), energy) / 2**14)
    assert te.bound(te.Link(channel="rayleigh:1"), "union", ebn0_db=8)[0] == pytest.approx(expected, abs=4 * error)


def test_uncoded_matched_filter_bound_has_the_channels_diversity():
    def found(**link):
        return te.bound(te.Link(code="none", **link), "matched-filter", ebn0_db=POINTS)

    assert found(channel="proakis-c") == pytest.approx(norm.sf(np.sqrt(2 * EBN0)), rel=1e-5)
    assert found(channel="rayleigh:4") == pytest.approx(diversity(4, EBN0), rel=1e-5)
    assert found(channel="rayleigh:2", antennas="2x3") == pytest.approx(diversity(6, 3 * EBN0), rel=1e-5)
    assert found(channel="rayleigh:1", antennas="1x2:rx=1") == pytest.approx(diversity(1, 2 * EBN0), rel=1e-5)
    both = norm.sf(np.sqrt(2 * EBN0 * np.array([[0.4], [1.6]]))).mean(axis=0)
    assert found(channel=te.ChannelSet([[1, 0], [0, 2]])) == pytest.approx(both, rel=1e-5)


@pytest.mark.parametrize("channel", [te.FadingChannel([1, 1], delays=[0, 0.4]), te.FadingChannel([1], los_power=3)])
def test_uncoded_matched_filter_bound_against_draws(channel):
    bers = norm.sf(np.sqrt(2 * EBN0[1] * (abs(channel.draw(50_000, seed=5)) ** 2).sum(axis=1)))
    found = te.bound(te.Link(code="none", channel=channel), "matched-filter", ebn0_db=4)[0]
    assert found == pytest.approx(bers.mean(), abs=4 * bers.std() * math.sqrt(2 / len(bers)))


def test_coded_matched_filter_bound_is_the_code_without_interference():
    found = te.bound(te.Link(channel="proakis-c"), "matched-filter", ebn0_db=[30, 3])
    awgn = te.simulate(te.Link(channel="awgn"), equalizers="lmmse", ebn0_db=3, iterations=1, frames=128, seed=1).curve()
    assert np.isnan(found[0])
    assert awgn["ber_low"][0] < found[1] < awgn["ber_high"][0]


@pytest.mark.parametrize(
    ("channel", "limit", "within"), [("awgn", 0.187, 0.005), ("proakis-b", 1.5, 0.1), ("proakis-c", 2.9, 0.1)]
)
def test_limits_of_rate_one_half_qpsk(channel, limit, within):
    assert te.rate_limit(te.Link(channel=channel)) == pytest.approx(limit, abs=within)


def test_the_limit_follows_what_is_charged_to_eb():
    plain = te.rate_limit(te.Link(channel="awgn", symbols=64, prefix=16))
    charged = te.rate_limit(te.Link(channel="awgn", symbols=64, prefix=16, count_prefix=True))
    assert charged - plain == pytest.approx(10 * math.log10(80 / 64))
    assert te.rate_limit(te.Link(channel="awgn", antennas="1x2")) == pytest.approx(0.187 - 3.01, abs=0.005)


@pytest.mark.parametrize("taps", [[0.407, 0.815, 0.407], [0.8, 0.6j]])
def test_trellis_rate_against_a_sum_over_all_blocks(taps):
    expected, error = rate_of_short_blocks([1, -1], np.array(taps), 1.4, 10, 3000, np.random.default_rng(0))
    found = TrellisRate(te.Constellation.psk(2), np.array([[taps]], complex), 0)(1 / 1.4)
    assert found == pytest.approx(expected, abs=4 * error)


def test_trellis_rate_of_parallel_channels_is_the_sum_of_theirs():
    psk, gains = te.Constellation.psk(8), np.array([1, 0.5j])
    found = TrellisRate(psk, np.diag(gains)[..., None], 0)(4.0)
    assert found == pytest.approx(memoryless_rate(psk, 4 * abs(gains) ** 2).sum(), abs=0.01)


def test_a_trellis_too_large_gives_a_lower_bound_and_says_so():
    with pytest.warns(UserWarning, match="at least"):
        limit = te.rate_limit(te.Link(channel=np.ones(40)))
    powers = abs(np.fft.fft(np.ones(40), 1 << 14)) ** 2 / 40
    assert np.log2(1 + 10 ** (limit / 10) * powers).mean() == pytest.approx(1, abs=0.005)


def test_outage_on_flat_rayleigh_fading():
    link, ebn0 = te.Link(channel="rayleigh:1"), 10.0
    expected = 1 - math.exp(-(10**0.0187) / ebn0)
    found = te.bound(link, "limit", ebn0_db=[10, 70], fer=True)
    assert found[0] == pytest.approx(expected, abs=4 * math.sqrt(expected / 2**17))
    assert np.isnan(found[1])

    chances = np.linspace(0, 0.5, 5001)
    entropies = (entr(chances) + entr(1 - chances)) / math.log(2)

    def forced(energy):
        return np.interp(1 - 2 * te.j_function(2 * math.sqrt(energy * ebn0)), entropies, chances) * math.exp(-energy)

    expected = integrate.quad(forced, 0, 0.11, epsrel=1e-3)[0]
    assert te.bound(link, "limit", ebn0_db=10)[0] == pytest.approx(expected, abs=4 * math.sqrt(expected / 2**18))


@pytest.mark.parametrize(
    ("link", "name", "message"),
    [
        ({}, "onion", "Did you mean union"),
        ({"code": "none"}, "union", "convolutional"),
        ({"code": "none"}, "limit", "no redundancy"),
    ],
)
def test_refusals(link, name, message):
    with pytest.raises(ValueError, match=message):
        te.bound(te.Link(**link), name, ebn0_db=3)


def test_a_fading_channel_has_no_single_limit():
    with pytest.raises(ValueError, match="outage"):
        te.rate_limit(te.Link(channel="rayleigh:2"))
