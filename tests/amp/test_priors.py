import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.amp.reference import QPSK, gaussian, posterior_on_grid
from turbo_eq import amp

AXIS = np.linspace(-10, 10, 161)
GRIDS = {float: AXIS, complex: (AXIS[:, None] + 1j * AXIS).ravel()}
inputs = st.floats(-3, 3) | st.complex_numbers(max_magnitude=3)
variances = st.floats(0.2, 5)


def gaussian_weights(grid, mean, variance):
    weights = np.exp(-(np.abs(grid - mean) ** 2) / (variance if np.iscomplexobj(grid) else 2 * variance))
    return weights / weights.sum()


def outputs(prior, q, variance):
    q, variance = np.array([q]), np.array([variance])
    return np.concatenate([*prior.denoise(q, variance), prior.divergence(q, variance)])


@given(inputs, variances)
def test_gaussian_denoiser_equals_quadrature(q, variance):
    grid = GRIDS[type(q)]
    expected = posterior_on_grid(grid, gaussian_weights(grid, 0.5, 1.5), q, variance)
    assert_allclose(outputs(amp.GaussianPrior(0.5, 1.5), q, variance), expected, atol=1e-9)


@given(inputs, variances, st.sampled_from([0, 0.01, 0.3, 1]))
def test_bernoulli_gaussian_denoiser_equals_quadrature(q, variance, rate):
    grid = GRIDS[type(q)]
    weights = np.append(rate * gaussian_weights(grid, 0, 1.5), 1 - rate)
    expected = posterior_on_grid(np.append(grid, 0), weights, q, variance)
    assert_allclose(outputs(amp.BernoulliGaussianPrior(rate, 1.5), q, variance), expected, atol=1e-9)


@given(inputs, variances)
def test_discrete_denoiser_equals_enumeration(q, variance):
    weights = np.array([0.5, 0, 0.3, 0.2])
    for points in (QPSK, np.array([-3.0, -1, 1, 2])):
        expected = posterior_on_grid(points, weights, q, variance)
        assert_allclose(outputs(amp.DiscretePrior(points, weights), q, variance), expected, atol=1e-9)


@pytest.mark.parametrize("dtype", [float, complex])
def test_laplace_denoiser_is_the_mode_and_its_scaled_derivative(dtype):
    prior, q, variance = amp.LaplacePrior(0.8), 2 * gaussian(np.random.default_rng(0), 30, dtype), np.array([0.9])
    mode, spread = prior.denoise(q, variance)

    def cost(x):
        return np.abs(x) / 0.8 + np.abs(q - x) ** 2 / (0.9 if dtype is complex else 1.8)

    assert (cost(mode) <= cost(GRIDS[dtype][:, None]).min(axis=0) + 1e-12).all()
    shifts = [1e-7, 1e-7j] if dtype is complex else [1e-7]
    slope = np.mean([(prior.denoise(q + shift, variance)[0] - mode) / shift for shift in shifts], axis=0)
    assert_allclose(spread, 0.9 * slope, atol=1e-5)


def test_denoisers_survive_saturation():
    q, variance = np.array([0, 40 + 40j, 1e6 + 1e6j]), np.array([1e-12])
    assert_allclose(amp.DiscretePrior(QPSK).denoise(q, variance), [[0, QPSK[0], QPSK[0]], [1, 0, 0]], atol=1e-12)
    assert_allclose(amp.DiscretePrior(QPSK, [0, 0, 0, 1]).denoise(q, variance)[0], QPSK[3])
    assert_allclose(amp.BernoulliGaussianPrior(0.1).denoise(q, variance)[0], q)


def test_a_constellation_gives_its_points():
    assert_allclose(amp.DiscretePrior(SimpleNamespace(points=QPSK)).moments(), [0, 1], atol=1e-15)


def test_a_long_discrete_prior_keeps_each_entrys_probabilities():
    random = np.random.default_rng(0)
    q, bias = random.standard_normal((2, 2, 50_000))
    prior = amp.DiscretePrior([1, -1], (1 + np.tanh(bias)[..., None] * [1, -1]) / 2)
    assert_allclose(prior.denoise(q, np.array([[0.5], [2.0]]))[0], np.tanh(bias + q / [[0.5], [2.0]]), atol=1e-10)


def test_memory_of_a_circulant_problem_grows_with_neither_the_points_nor_the_steps():
    size, prior = 30_000, amp.DiscretePrior(np.exp(2j * np.pi * np.arange(32) / 32))
    y = gaussian(np.random.default_rng(0), size, complex)
    tracemalloc.start()
    try:
        amp.ut_amp(amp.CirculantOperator([1, 0.5j], size), y, 0.1, prior, max_iterations=12, tolerance=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500 * size  # half a gigabyte for a million unknowns
