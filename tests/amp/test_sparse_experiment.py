"""400 × 500, a tenth of x not zero, SNR 50 dB, at most 300 steps."""

from functools import cache

import numpy as np
import pytest

from tests.amp.reference import FAMILIES, gaussian, lmmse, sparse_problem
from turbo_eq import amp

PRIOR = amp.BernoulliGaussianPrior(rate=0.1, variance=1)


@cache
def experiment(family):
    """Nine observations through one matrix, and the loss in dB of an estimate against the known-support one."""
    random = np.random.default_rng(0)
    A = (
        FAMILIES[family](400, 500, seed=random)
        if family in FAMILIES
        else amp.nonzero_mean_matrix(400, 500, family, seed=random)
    )
    x = (random.random((9, 500)) < 0.1) * random.standard_normal((9, 500))
    noise = np.mean((x @ A.T) ** 2, axis=-1) / 1e5
    y = x @ A.T + np.sqrt(noise)[:, None] * random.standard_normal((9, 400))
    bound = np.array([lmmse(A, y[i], noise[i], variance=1.0 * (x[i] != 0)) for i in range(9)])

    def loss_db(estimate):
        return np.median(10 * np.log10(np.sum((estimate.mean - x) ** 2, axis=-1) / np.sum((bound - x) ** 2, axis=-1)))

    return amp.DenseOperator(A), y, noise, loss_db


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("learn", [False, True])
def test_ut_amp_is_within_1_db_of_the_known_support_estimator(family, learn):
    A, y, noise, loss_db = experiment(family)
    assert loss_db(amp.ut_amp(A, y, None if learn else noise, PRIOR, max_iterations=300)) < 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("solver", [amp.vector_amp, amp.scalar_amp])
def test_undamped_amp_diverges(family, solver):
    A, y, noise, _ = experiment(family)
    with pytest.warns(RuntimeWarning, match="diverged on 9 of 9"):
        assert solver(A, y, noise, PRIOR, max_iterations=300).iterations < 30


@pytest.mark.parametrize(
    ("family", "solver", "options"),
    [
        (0.3, amp.vector_amp, {"damping": 0.2}),
        (0.3, amp.scalar_amp, {"damping": 0.2}),
        (0.3, amp.swept_amp, {}),
        ("mean", amp.vector_amp, {"remove_mean": True}),
        ("mean", amp.vector_amp, {"damping": "adaptive", "remove_mean": True}),
        ("rank", amp.vector_amp, {"damping": "adaptive"}),
    ],
)
def test_each_remedy_rescues_a_matrix_on_which_amp_diverges(family, solver, options):
    A, y, noise, loss_db = experiment(family)
    with pytest.warns(RuntimeWarning, match="diverged"):
        amp.vector_amp(A, y, noise, PRIOR)
    assert loss_db(solver(A, y, noise, PRIOR, max_iterations=300, tolerance=1e-4, **options)) < 1


@pytest.mark.parametrize("shape", [(150, 100), (100, 100), (80, 100)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_learned_noise_variance_is_the_true_one(shape, dtype):
    A, y, _ = sparse_problem(0, *shape, dtype, batch=(30,), noise=1e-4)
    learned = amp.ut_amp(A, y, None, amp.BernoulliGaussianPrior(0.15), tolerance=1e-4).noise_variance
    assert abs(learned.mean() - 1e-4) < 4 * learned.std(ddof=1) / np.sqrt(30)
    assert learned.std() < 0.3e-4


def test_the_learned_noise_of_real_symbols_counts_both_axes():
    random = np.random.default_rng(1)
    x = random.choice([-1.0, 1.0], 4000)
    y = x + 0.5 * np.roll(x, 1) + 0.1 * gaussian(random, 4000, complex)
    estimate = amp.ut_amp(amp.CirculantOperator([1, 0.5], 4000), y, None, amp.DiscretePrior([1, -1]))
    assert estimate.noise_variance == pytest.approx(0.01, rel=4 * np.sqrt(2 / 4000))
