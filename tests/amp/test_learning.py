import warnings
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

from tests.amp.reference import FAMILIES, QPSK, SOLVERS, error_db, gaussian, lmmse, sparse_batch, sparse_problem
from turbo_eq import amp
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

LEARNED = {
    "sparse": amp.BernoulliGaussianPrior(0.5),
    "sbl": amp.SparseBayesianPrior(),
    "gaussian": amp.GaussianPrior(),
    "discrete": amp.DiscretePrior([-1, 0, 1]),
}


@cache
def experiment(family):
    A, y, x, noise = sparse_batch(FAMILIES[family], 400, 500, rate=0.1, snr_db=50, count=5)
    true = amp.ut_amp(A, y, noise, amp.BernoulliGaussianPrior(0.1), damping=0.9, tolerance=1e-5)
    return A, y, x, noise, error_db(true.mean, x)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("rate", "scale", "learn_noise"), [(0.9, 1e3, True), (0.002, 1e-3, False), (1, 1e-3, True)])
def test_a_learned_prior_is_within_1_db_of_the_true_one(family, rate, scale, learn_noise):
    A, y, x, noise, true = experiment(family)
    prior = amp.BernoulliGaussianPrior(rate, scale**2)
    estimate = amp.ut_amp(A, y, None if learn_noise else noise, prior, learn_prior=True, tolerance=1e-4)
    assert estimate.converged
    assert (error_db(estimate.mean, x) < true + 1).all()
    active = np.count_nonzero(x, axis=-1)
    assert_allclose(estimate.prior.rate[:, 0], active / 500, rtol=0.1)
    assert_allclose(estimate.prior.variance[:, 0], np.sum(x**2, axis=-1) / active, rtol=0.1)


@pytest.mark.parametrize("family", FAMILIES)
def test_sparse_bayesian_learning_is_close_behind(family):
    A, y, x, _, true = experiment(family)
    estimate = amp.ut_amp(A, y, None, amp.SparseBayesianPrior(), tolerance=1e-4)
    assert estimate.converged
    assert np.median(error_db(estimate.mean, x) - true) < 1.5
    assert (estimate.prior.variance[x == 0].max() < estimate.prior.variance[np.abs(x) > 0.1]).all()


@pytest.mark.parametrize("noise", [0.02, None])
def test_on_an_orthogonal_matrix_the_learned_parameters_are_those_of_maximum_likelihood(noise):
    random, A = np.random.default_rng(0), amp.ill_conditioned_matrix(200, 200, 1)
    noisy = (random.random(200) < 0.2) * gaussian(random, 200) + np.sqrt(0.02) * gaussian(random, 200)
    estimate = amp.ut_amp(A, A @ noisy, noise, LEARNED["sparse"], learn_prior=True)

    def cost(guess):
        rate, variance, tau = guess
        active, idle = norm.pdf(noisy, 0, np.sqrt(variance + (noise or tau))), norm.pdf(noisy, 0, np.sqrt(noise or tau))
        return -np.log(rate * active + (1 - rate) * idle).sum()

    best = minimize(cost, [0.3, 2, 0.1], method="Nelder-Mead", bounds=[(0.001, 0.99), (0.1, 9), (0.001, 1)], tol=1e-9).x
    learned = estimate.prior.rate, estimate.prior.variance, estimate.noise_variance
    if noise:
        assert_allclose(learned[:2], best[:2], rtol=1e-5)
    else:  # the step for the noise rests on UT-AMP's denoiser, and is not exact. Half a nat is one standard error
        assert cost(learned) < cost(best) + 0.5


@pytest.mark.parametrize("name", LEARNED)
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_result_is_a_fixed_point_of_the_papers_step_under_the_reported_prior_and_noise(name, dtype):
    A, y, x = sparse_problem(1, 120, 60, dtype, batch=(2,), noise=0.01)
    if name == "discrete":
        y += (2 * np.sign(x.real) - x) @ A.T + 0.3 * gaussian(np.random.default_rng(0), y.shape, dtype)
    found = amp.ut_amp(A, y, None, LEARNED[name], learn_prior=True, max_iterations=2000)
    assert found.converged
    assert type(found.prior) is type(LEARNED[name])
    gains, noise = np.linalg.svd(A, compute_uv=False) ** 2, found.noise_variance[:, None]
    tau_q = 60 / np.sum(gains / (found.variance.mean(axis=-1, keepdims=True) * gains + noise), axis=-1, keepdims=True)
    q = found.mean + tau_q * (y - found.mean @ A.T) @ A.conj() / noise
    assert_allclose(found.prior.denoise(q, tau_q), (found.mean, found.variance), atol=1e-6)


@pytest.mark.parametrize("noise", [1e-5, None])
def test_adjacent_rows_of_a_dft_do_not_diverge(noise):
    random, A = np.random.default_rng(0), amp.PartialDftOperator(np.arange(56), 256)
    x = np.zeros((6, 256), complex)
    x[:, [20, 100, 190]] = gaussian(random, (6, 3), complex)
    y = A.forward(x) + np.sqrt(1e-5) * gaussian(random, (6, 56), complex)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has not converged")
        estimate = amp.ut_amp(A, y, noise, LEARNED["sparse"], learn_prior=True, max_iterations=100)
    assert not estimate.diverged
    assert (error_db(estimate.mean, x) < 0).all()


def test_a_gaussian_prior_learns_its_mean_and_variance():
    random = np.random.default_rng(2)
    A, x = amp.correlated_matrix(300, 200, 0.5, dtype=complex), 30 - 10j + 20 * gaussian(random, 200, complex)
    y = A @ x + gaussian(random, 300, complex)
    estimate = amp.ut_amp(A, y, 1, amp.GaussianPrior(0, 1e-6), learn_prior=True, tolerance=1e-5)
    assert_allclose([estimate.prior.mean, estimate.prior.variance], [x.mean(), x.var()], rtol=0.05)
    assert_allclose(estimate.mean, lmmse(A, y, 1, estimate.prior.mean, estimate.prior.variance), atol=1e-2)


@pytest.mark.parametrize(("points", "shares"), [(QPSK, [0.4, 0.3, 0.2, 0.1]), (np.array([0.0, 1.0]), [0.85, 0.15])])
def test_discrete_points_learn_their_scale_and_probabilities(points, shares):
    random = np.random.default_rng(3)
    chosen = random.choice(len(points), 150, p=shares)
    A = amp.correlated_matrix(130, 150, 0.5, dtype=points.dtype)
    y = A @ (40 * points[chosen]) + gaussian(random, 130, complex if points.dtype == complex else float)
    estimate = amp.ut_amp(A, y, None, amp.DiscretePrior(points), learn_prior=True)
    assert_allclose(estimate.prior.points, 40 * points, rtol=0.02)
    assert_allclose(estimate.prior.probabilities, np.bincount(chosen) / 150, atol=1e-6)


def test_what_is_given_for_each_entry_stays_as_a_profile():
    A, y, x = sparse_problem(4, 90, 100)
    profile, rates = np.linspace(1, 3, 100), np.where(x == 0, 0.3, 0.6)
    rates[np.flatnonzero(x)[0]], rates[np.flatnonzero(x == 0)[0]] = 1, 0
    learned = amp.ut_amp(A, y, None, amp.BernoulliGaussianPrior(rates, 1e4 * profile), learn_prior=True).prior
    assert_allclose(learned.variance / profile, np.mean((x**2 / profile)[x != 0]), rtol=0.25)
    assert [learned.rate[rates == known].item() for known in (0, 1)] == [0, 1]
    odds = [rate / (1 - rate) for rate in (learned.rate[rates == 0.3][0], learned.rate[rates == 0.6][0])]
    assert odds[1] / odds[0] == pytest.approx(3.5)

    variances = np.where(x == 0, 0, 1e-6)
    estimate = amp.ut_amp(A, y, 1e-3, amp.GaussianPrior(x / 2, variances), learn_prior=True, tolerance=1e-5)
    assert_allclose(estimate.prior.mean, x / 2)
    assert_allclose(estimate.prior.variance, (x != 0) * np.mean(x[x != 0] ** 2) / 4, rtol=0.1)

    table = np.where(x[:, None] == 0, [0.1, 0.8, 0.1], [0.4, 0.2, 0.4])
    learned = amp.ut_amp(A, 3 * A @ np.sign(x), 1e-4, amp.DiscretePrior([-1, 0, 1], table), learn_prior=True).prior
    assert_allclose(learned.probabilities, table)
    assert_allclose(learned.points, [-3, 0, 3], rtol=1e-4)


@pytest.mark.parametrize("name", LEARNED)
@pytest.mark.parametrize("bits", [None, 5])
def test_a_batch_equals_its_observations_solved_alone_in_any_unit(name, bits):
    A, _, x = sparse_problem(5, 40, 30, batch=(2, 1))
    y = np.sign(x) @ A.T + 0.05 * gaussian(np.random.default_rng(0), (2, 1, 40))

    def solve(A, y, unit):
        adc = amp.Quantizer(bits, unit / 8) if bits else None
        return amp.ut_amp(A, adc(y) if adc else y, None, LEARNED[name], learn_prior=True, output=adc, tolerance=1e-3)

    batch = solve(A, y, 1)
    for index, (gain, unit) in enumerate([(2.0**40, 2.0**-300), (2.0**-30, 2.0**300)]):
        alone = solve(gain * A, unit * y[index, 0], unit)
        assert_allclose(alone.mean * gain / unit, batch.mean[index, 0], atol=1e-8)
        assert_allclose(alone.prior.moments()[1] * (gain / unit) ** 2, batch.prior.moments()[1][index, 0], rtol=1e-6)


@pytest.mark.parametrize("name", ["sparse", "sbl"])
@pytest.mark.parametrize("noise", [0, None])
def test_without_noise_x_is_exact(name, noise):
    A, _, x = sparse_problem(6, 60, 80)
    assert_allclose(amp.ut_amp(A, A @ x, noise, LEARNED[name], learn_prior=True).mean, x, atol=1e-9)


@pytest.mark.parametrize("name", LEARNED)
def test_silence_gives_zeros(name):
    estimate = amp.ut_amp(np.eye(5, 8), np.zeros(5), 0.1, LEARNED[name], learn_prior=True)
    assert not estimate.diverged
    assert_allclose(estimate.mean, 0, atol=1e-12)


def test_the_given_prior_is_reported_if_it_is_not_learned_and_is_never_changed():
    A, y, _ = sparse_problem(7)
    prior = amp.BernoulliGaussianPrior(0.3, 2)
    assert amp.vector_amp(A, y, 1e-3, prior).prior is prior
    assert np.ndim(amp.ut_amp(A, y, 1e-3, prior, learn_prior=True).prior.rate) == 0
    assert (prior.rate, prior.variance) == (0.3, 2)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (amp.LaplacePrior(), "MAP form"),
        (SimpleNamespace(moments=lambda: (0, 1), denoise=max), "not built in"),
        (amp.GaussianPrior(1, 0), "no scale to learn"),
        (amp.BernoulliGaussianPrior(0.1, 0), "no scale to learn"),
        (amp.DiscretePrior([0]), "no scale to learn"),
    ],
)
def test_what_cannot_be_learned_is_refused(prior, message):
    with pytest.raises(InputError, match=message):
        amp.ut_amp(np.eye(2), [1, 2], 0.1, prior, learn_prior=True)


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "ut"])
def test_only_ut_amp_does_sparse_bayesian_learning(solver):
    with pytest.raises(InputError, match="only ut_amp"):
        SOLVERS[solver](np.eye(2), [1, 2], 0.1, amp.SparseBayesianPrior())
