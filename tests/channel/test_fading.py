import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from turbo_eq.channel.antennas import parse_antennas
from turbo_eq.channel.fading import FadingChannel
from turbo_eq.channel.interpolation import interpolation_matrix
from turbo_eq.channel.loading import catalogue
from turbo_eq.channel.loading.description import read_description
from turbo_eq.channel.loading.names import load_channel
from turbo_eq.inputs.errors import InputError
from turbo_eq.lanes.layout import from_complex_lanes
from turbo_eq.lanes.random import Stream

RATE = 7.68e6
# Paths and rms delay spread in ns. LTE's are those of 3GPP TS 36.101; TDL profiles are asked for 300 ns.
PROFILES = {
    "epa": (7, 43),
    "eva": (9, 357),
    "etu": (9, 991),
    "itu-pedestrian-a": (4, 46),
    "itu-pedestrian-b": (6, 633),
    "itu-vehicular-a": (6, 370),
    "itu-vehicular-b": (6, 4001),
    "cost207-tu12": (12, 1000),
    "cost207-ht12": (12, 4984),
    "tdl-a": (23, 300),
    "tdl-b": (23, 300),
    "tdl-c": (24, 300),
    "tdl-d": (13, 0.994 * 300),
    "tdl-e": (14, 300),
}


def profile(name):
    return load_channel(name, sample_rate=RATE, delay_spread=300e-9 if name.startswith("tdl") else None)


def many(channel, count, antennas="1x1"):
    """(count, receivers, senders, length), from the lanes and blocks of one batch."""
    lanes = channel.draw_lanes(Stream(7), first_frame=0, blocks=count // 16, antennas=parse_antennas(antennas))
    taps = from_complex_lanes(lanes).astype(complex)
    return taps.reshape(count, *taps.shape[2:])


def assert_mean(samples, expected, slack=0.0):
    """The mean along the first axis is within 4.5 standard errors, and `slack`, of `expected`."""
    error = samples.std(axis=0) / math.sqrt(len(samples))
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - expected), 4.5 * error + slack + 1e-6)


def rms(delays, powers):
    return math.sqrt(np.cov(delays, aweights=powers, ddof=0))


@pytest.mark.parametrize("name", PROFILES)
def test_paths_have_the_published_delay_spread(name):
    channel = profile(name)
    assert len(channel.powers) == PROFILES[name][0]
    spread = rms([0, *channel.delays], [channel.los_power, *channel.powers]) / RATE * 1e9
    assert spread == pytest.approx(PROFILES[name][1], abs=0.5)


@pytest.mark.parametrize("name", PROFILES)
def test_taps_have_unit_energy_and_the_frequency_correlation_of_the_profile(name):
    channel, file = profile(name), read_description(catalogue.files()[name])
    taps = many(channel, 16000)[:, 0, 0]
    assert_mean(np.sum(np.abs(taps) ** 2, axis=1), 1)
    assert_mean(np.abs(taps) ** 2, channel.mean_powers)

    delays = np.array([0, *file.delays]) * (300e-9 if name.startswith("tdl") else 1e-9) * RATE
    powers = np.array([file.los_power, *file.powers]) / (file.los_power + sum(file.powers))
    frequencies = -0.4 + np.array([0, 0.002, 0.01, 0.03, 0.1, 0.25, 0.5, 0.8])
    lags = np.arange(channel.length) - interpolation_matrix(delays, powers)[:, 0].argmax()  # from the first path
    response = np.einsum("nl,fl->nf", taps, np.exp(-2j * np.pi * np.outer(frequencies, lags)))
    expected = np.exp(-2j * np.pi * np.outer(frequencies - frequencies[0], delays)) @ powers
    gain = channel.mean_spectrum(1024)[0]  # what the band's edges lose, the rest of it gains
    assert 1 <= gain < 1.11
    assert_mean(response * response[:, :1].conj() / gain, expected, slack=0.01)


def test_the_interpolator_is_a_delay_to_half_a_percent_over_80_percent_of_the_band():
    delays, frequencies = np.linspace(0, 3, 91), np.linspace(-0.4, 0.4, 161)[:, None]
    matrix = interpolation_matrix(delays, np.ones(91))
    response = np.exp(-2j * np.pi * frequencies * (np.arange(len(matrix)) - 7)) @ matrix
    assert np.abs(response - np.exp(-2j * np.pi * frequencies * delays)).max() < 0.005


def test_paths_on_the_grid_keep_their_powers_without_a_precursor():
    channel = load_channel("epa", sample_rate=100e6)
    expected = np.zeros(42)
    expected[[0, 3, 7, 9, 11, 19, 41]] = 10 ** (np.array([0, -1, -2, -3, -8, -17.2, -20.8]) / 10)
    assert_mean(np.abs(many(channel, 16000)[:, 0, 0]) ** 2, expected / expected.sum())


def test_rayleigh_taps_are_white_circular_and_new_for_each_block():
    taps = many(load_channel("rayleigh:4"), 16000)[:, 0, 0]
    assert_mean(taps[:, :, None] * taps[:, None].conj(), np.eye(4) / 4)
    assert_mean(taps[:, :, None] * taps[:, None], 0)
    assert_mean(taps[1:] * taps[:-1].conj(), 0)
    assert scipy.stats.kstest(4 * np.abs(taps.ravel()) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize(("name", "k_db"), [("tdl-d", 13.3), ("tdl-e", 22.0)])
def test_the_first_tap_is_rician_with_a_random_phase(name, k_db):
    channel = load_channel(name, sample_rate=1e9, delay_spread=1e-7)  # so wide that the first path is alone
    first = channel.draw(1600)[:, channel.mean_powers.argmax()]
    k = 10 ** (k_db / 10)
    rice = scipy.stats.rice(math.sqrt(2 * k), scale=math.sqrt(channel.mean_powers.max() / (2 * (k + 1))))
    assert scipy.stats.kstest(np.abs(first), rice.cdf).pvalue > 1e-3
    assert scipy.stats.kstest(np.angle(first), scipy.stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


@pytest.mark.parametrize("los_power", [0, 3])
@pytest.mark.parametrize(("tx", "rx"), [(0, 0), (0.3, 0.9), (0.7, 0), (1, 0.5)])
def test_antennas_have_the_kronecker_correlation(tx, rx, los_power):
    pairs = many(FadingChannel([1], los_power=los_power), 16000, f"2x3:tx={tx}:rx={rx}").reshape(-1, 6)
    expected = np.kron(scipy.linalg.toeplitz([1, rx, rx**2]), scipy.linalg.toeplitz([1, tx]))
    assert_mean(pairs[:, :, None] * pairs[:, None].conj(), expected)


def test_the_specular_ray_has_rank_one():
    matrices = FadingChannel([0], los_power=1).draw(20, antennas="3x3")[..., 0]
    np.testing.assert_allclose(np.linalg.svd(matrices, compute_uv=False), [[3, 0, 0]] * 20, atol=1e-5)


@pytest.mark.parametrize("spread", [0.05, 0.7, 20])
def test_the_exponential_profile_has_the_delay_spread_asked_for(spread):
    powers = load_channel("exponential", sample_rate=1e6, delay_spread=spread * 1e-6).mean_powers
    assert rms(np.arange(len(powers)), powers) == pytest.approx(spread, rel=1e-3)
    np.testing.assert_allclose(powers[1:] / powers[:-1], powers[1] / powers[0])


def test_the_exponential_profile_by_its_decay():
    np.testing.assert_allclose(load_channel("exponential:3:decay=10").mean_powers, np.array([100, 10, 1]) / 111)


def test_the_mean_spectrum_is_that_of_the_draws():
    channel = profile("tdl-d")
    assert_mean(np.abs(np.fft.fft(many(channel, 16000)[:, 0, 0], 64)) ** 2, channel.mean_spectrum(64))


def test_draws_depend_on_the_seed_alone():
    channel = profile("tdl-e")
    with ThreadPoolExecutor(4) as pool:
        draws = list(pool.map(lambda seed: channel.draw(40, seed=seed, antennas="2x2:tx=0.5"), [1] * 7 + [2]))
    assert all(np.array_equal(draws[0], each) for each in draws[1:7])
    assert not np.isin(draws[7], draws[0][draws[0] != 0]).any()
    np.testing.assert_array_equal(channel.draw(5), channel.draw(50)[:5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"powers": [0, -3]}, "linear powers"),
        ({"powers": [0, 0]}, "only zeros"),
        ({"powers": [1, np.nan]}, "NaN"),
        ({"powers": [[1]]}, "shape"),
        ({"powers": [1, 1], "delays": [0]}, "2 real delays"),
        ({"powers": [1, 1], "delays": [0, 1e12]}, "limit of 65,536"),
        ({"powers": [1], "los_power": -1}, "los_power"),
    ],
)
def test_bad_profiles_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        FadingChannel(**arguments)
