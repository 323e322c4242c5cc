"""A wrong model gets a warning, and a right one does not."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.amp.reference import FAMILIES, SOLVERS, error_db, gaussian, sparse_batch, sparse_problem
from turbo_eq import amp

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("variance", [1e-6, 1e-3])
@pytest.mark.parametrize("learn_noise", [False, True])
def test_a_prior_that_is_too_small_is_found_out(family, variance, learn_noise):
    A, y, x, noise = sparse_batch(FAMILIES[family], 200, 250, rate=0.1, snr_db=50, count=1)
    prior = amp.BernoulliGaussianPrior(0.1, variance)
    with pytest.warns(RuntimeWarning, match="in doubt.*scale of the prior") as caught:
        estimate = amp.ut_amp(A, y, None if learn_noise else noise, prior, max_iterations=100)
    assert [warning.filename for warning in caught] == [__file__]
    assert error_db(estimate.mean, x) > -15


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_counts_the_observations_whose_noise_is_understated(solver):
    A, y, _ = sparse_problem(0, 60, 15, batch=(2,), noise=0.1)
    with pytest.warns(RuntimeWarning, match="on 1 of 2 observations: .*the residual"):
        SOLVERS[solver](A, y, [0.1, 0.005], amp.GaussianPrior(), max_iterations=60)


def test_the_residual_is_judged_behind_a_quantizer_too():
    A, y, _ = sparse_problem(1, 100, 60)
    adc = amp.Quantizer(3, 0.2)
    with pytest.warns(RuntimeWarning, match="the residual"):
        amp.ut_amp(A, adc(y), 1e-3, amp.BernoulliGaussianPrior(0.15, 1e-6), output=adc)


def test_noise_alone_is_called_that():
    A, y, _ = sparse_problem(2, 200, 50)
    with pytest.warns(RuntimeWarning, match="x may be too weak"):
        amp.ut_amp(A, gaussian(np.random.default_rng(0), y.shape), None, amp.GaussianPrior(), learn_prior=True)


@pytest.mark.parametrize("prior", [amp.BernoulliGaussianPrior(0.5), amp.SparseBayesianPrior()])
def test_columns_of_unequal_norms_are_named_and_the_remedy_works(prior):
    random = np.random.default_rng(0)
    A = gaussian(random, (120, 160)) * np.logspace(-1, 1, 160)
    x = (random.random(160) < 0.1) * gaussian(random, 160)
    y, norms = A @ x + 0.01 * gaussian(random, 120), np.linalg.norm(A, axis=0)
    with pytest.warns(RuntimeWarning, match="differ widely in norm"):
        assert error_db(amp.ut_amp(A, y, None, prior, learn_prior=True, max_iterations=150).mean, x) > -20
    assert error_db(amp.ut_amp(A / norms, y, None, prior, learn_prior=True).mean / norms, x) < -35


@pytest.mark.parametrize("prior", [amp.BernoulliGaussianPrior(0.5), amp.SparseBayesianPrior()])
def test_a_learned_prior_under_an_overstated_noise_variance_is_doubted(prior):
    A, y, _ = sparse_problem(3, 150, 100, noise=1e-4)
    with pytest.warns(RuntimeWarning, match="far smaller than the noise variance"):
        amp.ut_amp(A, y, 1.0, prior, learn_prior=True, max_iterations=60)


def test_a_users_output_that_keeps_only_signs_cannot_give_a_learned_size():
    class Labels:
        def denoise(self, y, p, variance):
            return amp.Quantizer(1, 1).denoise(y - 0.5, p, variance)

    A, y, _ = sparse_problem(4, 150, 50)
    with pytest.warns(RuntimeWarning, match="does not tell the size of x"):
        amp.ut_amp(A, y > 0, 1e-3, amp.BernoulliGaussianPrior(0.5), learn_prior=True, output=Labels(), tolerance=1e-2)


@given(
    st.integers(0, 2**32),
    st.integers(1, 40),
    st.integers(1, 40),
    st.sampled_from([float, complex]),
    st.floats(-10, 2),
    st.sampled_from([None, 1, 3, 12]),
)
def test_a_right_model_is_not_doubted(seed, rows, columns, dtype, log_noise, bits):
    random = np.random.default_rng(seed)
    A = amp.correlated_matrix(rows, columns, 0.7, seed=random, dtype=dtype)
    y = gaussian(random, (5, columns), dtype) @ A.T + 10 ** (log_noise / 2) * gaussian(random, (5, rows), dtype)
    adc = amp.Quantizer(bits, 4 / 2**bits) if bits else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        amp.ut_amp(A, adc(y) if adc else y, 10**log_noise, amp.GaussianPrior(), output=adc, tolerance=1e-4)
    assert [str(each.message) for each in caught if "has not converged" not in str(each.message)] == []


def test_a_run_that_has_not_converged_is_judged_only_if_it_was_not_cut_short():
    arguments = np.eye(2), [1.0, -2.0], 1e-8, amp.GaussianPrior()  # a spectral radius of 0.9999
    assert not amp.ut_amp(*arguments, max_iterations=10).converged
    with pytest.warns(RuntimeWarning, match="has not converged"):
        amp.ut_amp(*arguments, max_iterations=100)
