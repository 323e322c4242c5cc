"""`map` against a float64 BCJR on logarithms, where probabilities would leave any float's range."""

import numpy as np
import pytest
from scipy.special import logsumexp

import turbo_eq as te
from tests.modulation.reference import bits_of
from turbo_eq.modulation.names import parse_modulation

PROAKIS_C = np.array([0.227, 0.46, 0.688, 0.46, 0.227])


def circular_map(points, taps, y, noise, prior):
    """Exact extrinsic LLRs from squared distances. α and β have a row for each state in which the circle starts."""
    bits, labels, states = bits_of(points), len(points), len(points) ** (len(taps) - 1)
    branches, prior = np.arange(states * labels), prior.reshape(len(y), -1)
    outputs = sum(tap * points[branches // labels**lag % labels] for lag, tap in enumerate(taps))
    gammas = -(abs(y[:, None] - outputs) ** 2) / noise - (prior @ bits.T)[:, branches % labels]
    beta = np.where(np.eye(states), 0, -np.inf)
    alphas, llrs = [beta], np.empty(prior.shape)
    for gamma in gammas[:-1]:
        alphas.append(np.logaddexp.reduce((alphas[-1][:, branches // labels] + gamma).reshape(-1, labels, states), 1))
    for n in reversed(range(len(y))):
        ahead = gammas[n] + beta[:, branches % states]
        weights = logsumexp((alphas[n][:, branches // labels] + ahead).reshape(-1, labels), axis=0)
        llrs[n] = [np.logaddexp.reduce(weights[bit == 0]) - np.logaddexp.reduce(weights[bit == 1]) for bit in bits.T]
        beta = np.logaddexp.reduce(ahead.reshape(states, states, labels), 2)
    return (llrs - prior).clip(-40, 40).ravel()


@pytest.mark.parametrize("snr_db", [0, 15, 25, 50, 100])
@pytest.mark.parametrize(
    ("modulation", "taps", "n"),
    [
        ("bpsk", PROAKIS_C, 9),
        ("bpsk", PROAKIS_C, 131),
        ("16qam", np.array([0.8, -0.6]), 67),
        ("qpsk", np.array([0.6 + 0.3j, -0.2 + 0.5j, 0.5j]), 33),
    ],
)
def test_map_is_exact_at_any_snr_and_under_confidently_wrong_priors(modulation, taps, n, snr_db):
    rng, constellation, noise = np.random.default_rng(n + snr_db), parse_modulation(modulation), 10 ** (-snr_db / 10)
    bits = rng.integers(0, 2, n * constellation.bits_per_symbol)
    y = np.fft.ifft(np.fft.fft(taps, n) * np.fft.fft(constellation.map(bits)))
    y += rng.normal(size=2 * n).view(complex) * np.sqrt(noise / 2)
    signs = 1.0 - 2 * bits
    for prior in (0 * signs, 40 * signs, -40 * signs, rng.uniform(-40, 40, len(bits))):
        expected = circular_map(constellation.points, taps, y, noise, prior)
        np.testing.assert_allclose(te.Map().equalize(y, taps, noise, constellation, prior), expected, atol=2e-3)
