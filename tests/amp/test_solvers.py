import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.amp.reference import FAMILIES, QPSK, SOLVERS, gaussian, lmmse, paper_iterates, sparse_problem, swept_iterates
from turbo_eq import amp

SPARSE = amp.BernoulliGaussianPrior(rate=0.15, variance=1)
SHAPES = [(30, 30), (45, 30), (24, 30)]
DTYPES = [float, complex]
seeds, dtypes = st.integers(0, 2**32), st.sampled_from(DTYPES)


def iterates(solver, *arguments, steps=6, **options):
    return solver(*arguments, max_iterations=steps, tolerance=0, keep_iterates=True, **options).history.mean


# For tests of the arithmetic, whose data the model would not produce.
unlikely_data = pytest.mark.filterwarnings("ignore:.* is in doubt")


@unlikely_data
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", ["square", "tall", "wide"])
@settings(max_examples=15)
@given(seeds, st.integers(1, 20), st.integers(1, 20), dtypes, dtypes, st.floats(-2, 1), st.booleans())
def test_ut_amp_reaches_lmmse(family, shape, seed, size, extra, matrix_dtype, data_dtype, log_noise, equal):
    random, noise = np.random.default_rng(seed), 10**log_noise
    rows, columns = size + extra * (shape == "tall"), size + extra * (shape == "wide")
    A = FAMILIES[family](rows, columns, seed=random, dtype=matrix_dtype)
    mean, y = gaussian(random, columns, data_dtype), gaussian(random, rows, data_dtype)
    variance = 2.0 if equal else random.uniform(0.1, 3, columns)
    estimate = amp.ut_amp(A, y, noise, amp.GaussianPrior(mean, variance), max_iterations=5000, tolerance=1e-10)
    assert estimate.converged
    assert_allclose(estimate.mean, lmmse(A, y, noise, mean, variance), atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_solver_reaches_lmmse_on_an_easy_matrix(solver, dtype):
    A, y, _ = sparse_problem(0, dtype=dtype)
    mean, variance = np.linspace(-1, 1, 50), np.linspace(0, 2, 50)
    estimate = SOLVERS[solver](A, y, 0.5, amp.GaussianPrior(mean, variance))
    assert estimate.converged
    assert_allclose(estimate.mean, lmmse(A, y, 0.5, mean, variance), atol=1e-6)


@pytest.mark.parametrize("solver", ["ut", "vector", "scalar"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("damping", [1, 0.7])
def test_iterates_are_the_papers(solver, shape, dtype, damping):
    A, y, _ = sparse_problem(1, *shape, dtype)
    expected = paper_iterates(solver, A, y, 1e-3, SPARSE, 6, damping)
    assert_allclose(iterates(SOLVERS[solver], A, y, 1e-3, SPARSE, damping=damping), expected, atol=1e-10)


@pytest.mark.parametrize("dtype", DTYPES)
def test_sweeps_equal_recomputing_everything_for_each_entry(dtype):
    A, y, _ = sparse_problem(2, 15, 20, dtype)
    table = np.random.default_rng(0).dirichlet(np.ones(4), 20)
    points = QPSK if dtype is complex else [-1, 0, 0.5, 1]
    for prior in (amp.BernoulliGaussianPrior(np.linspace(0.1, 0.3, 20)), amp.DiscretePrior(points, table)):
        expected = swept_iterates(A, y, 0.1, prior, 4, seed=5)
        assert_allclose(iterates(amp.swept_amp, A, y, 0.1, prior, steps=4, seed=5), expected, atol=1e-10)


@given(seeds, st.sampled_from(SHAPES), dtypes)
def test_the_transform_alone_does_not_change_scalar_amp(seed, shape, dtype):
    A, y, _ = sparse_problem(seed, *shape, dtype)
    rotation = np.linalg.svd(A)[0].conj().T
    rotated = iterates(amp.scalar_amp, rotation @ A, rotation @ y, 0.01, SPARSE)
    assert_allclose(rotated, iterates(amp.scalar_amp, A, y, 0.01, SPARSE), atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("size", [3, 16, 21])
@pytest.mark.parametrize("taps", [[1, -0.4, 0.2], [0.5, 0.8j, -0.3], [1, 1], [1, -1]])
def test_circulant_and_dense_operators_give_the_same_iterates(solver, size, taps):
    random = np.random.default_rng(size)
    dense = scipy.linalg.circulant(np.pad(taps, (0, size - len(taps))))
    discrete = amp.DiscretePrior(QPSK, random.dirichlet(np.ones(4), (2, size)))
    for prior, dtype in [(SPARSE, float), (discrete, complex)]:
        y = gaussian(random, (2, size), dtype)
        result = iterates(SOLVERS[solver], amp.CirculantOperator(taps, size), y, 0.5, prior, steps=4)
        expected = iterates(SOLVERS[solver], dense, y, 0.5, prior, steps=4)
        assert result.dtype == expected.dtype
        assert_allclose(result, expected, atol=1e-8)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("solver", "family"), [*(("ut", family) for family in FAMILIES), *((solver, None) for solver in SOLVERS)]
)
def test_laplace_map_meets_the_lasso_conditions(solver, family, dtype):
    A, y, x = sparse_problem(3, dtype=dtype)
    if family:
        y -= A @ x
        A = FAMILIES[family](40, 50, dtype=dtype)
        y += A @ x
    weight = 0.02
    prior = amp.LaplacePrior(scale=0.01 / weight / (2 if dtype is complex else 1))
    options = {"damping": 0.7} if family else {}
    estimate = SOLVERS[solver](A, y, 0.01, prior, max_iterations=5000, tolerance=1e-10, **options)
    slope, active = A.conj().T @ (y - A @ estimate.mean), estimate.mean != 0
    assert estimate.converged
    assert 0 < active.sum() < 50
    assert_allclose(slope[active], weight * np.sign(estimate.mean[active]), atol=1e-6 * weight)
    assert np.abs(slope[~active]).max() <= weight


def test_a_mean_that_the_threshold_holds_at_zero_is_not_taken_for_convergence():
    estimate = amp.ut_amp(np.eye(4), [0.5, 0, 0, 0], 0.01, amp.LaplacePrior(1), keep_iterates=True)
    assert not estimate.history.mean[0].any()
    assert_allclose(estimate.mean, [0.49, 0, 0, 0], atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_batch_equals_its_observations_solved_alone(solver):
    A, y, _ = sparse_problem(4, 20, 24, batch=(2, 2))
    noise, rate = np.array([[0.01, 0.1], [1.0, 0.03]]), np.array([0.15, 0.3])[:, None, None]
    batch = SOLVERS[solver](A, y, noise, amp.BernoulliGaussianPrior(rate), tolerance=1e-3, max_iterations=40)
    steps = set()
    for index in np.ndindex(2, 2):
        prior = amp.BernoulliGaussianPrior(rate[index[0]].item())
        alone = SOLVERS[solver](A, y[index], noise[index], prior, tolerance=1e-3, max_iterations=40)
        assert_allclose(batch.mean[index], alone.mean, atol=1e-9)
        assert_allclose(batch.variance[index], alone.variance, atol=1e-9)
        assert batch.stopped_by[index] == alone.stopped_by
        steps.add(alone.iterations)
    assert len(steps) > 1
    assert batch.iterations == len(batch.history) == max(steps)


@pytest.mark.parametrize("solver", [*SOLVERS, "learning"])
@pytest.mark.parametrize(("gain", "unit"), [(2.0**-70, 1), (2.0**70, 2.0**-130), (1, 2.0**100)])
@unlikely_data
def test_results_scale_with_the_units(solver, gain, unit):
    A, y, _ = sparse_problem(5, 20, 24)
    A[:, 3] = 0

    def solve(gain, unit, prior):
        noise = None if solver == "learning" else 1e-2 * (gain * unit) ** 2
        run = SOLVERS.get(solver, amp.ut_amp)
        return run(gain * A, gain * unit * y, noise, prior(unit), max_iterations=15, tolerance=1e-2)

    priors = [
        lambda unit: amp.BernoulliGaussianPrior(0.15, unit**2),
        lambda unit: amp.DiscretePrior(unit * np.array([-1, 0, 1]), [0.1, 0.8, 0.1]),
    ]
    if solver != "learning":
        priors.append(lambda unit: amp.LaplacePrior(0.1 * unit))
    for prior in priors:
        plain, scaled = solve(1, 1, prior), solve(gain, unit, prior)
        assert scaled.iterations == plain.iterations
        assert_allclose(scaled.mean / unit, plain.mean, atol=1e-9)
        assert_allclose(scaled.variance / unit**2, plain.variance, atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_real_symbols_through_a_real_matrix_see_half_of_the_complex_noise(solver):
    A, y, _ = sparse_problem(6, 30, 20)
    prior = amp.DiscretePrior([1 + 0j, -1 + 0j])
    estimate = SOLVERS[solver](A.astype(complex), y + 1j * y[::-1], 1.0, prior, max_iterations=5)
    assert_allclose(estimate.mean, SOLVERS[solver](A, y, 0.5, prior, max_iterations=5).mean, atol=1e-12)
    assert estimate.noise_variance == 1


def test_ut_amp_uses_that_symbols_are_real_when_the_matrix_is_complex():
    random, prior = np.random.default_rng(7), amp.DiscretePrior([1, -1])
    A, x = gaussian(random, (60, 100), complex) / np.sqrt(60), random.choice([-1.0, 1.0], 100)
    y = A @ x + 0.1 * gaussian(random, 60, complex)
    assert_allclose(iterates(amp.ut_amp, A, y, 0.01, prior), paper_iterates("ut", A, y, 0.01, prior, 6), atol=1e-9)
    assert_allclose(amp.ut_amp(A, y, 0.01, prior).mean, x, atol=1e-6)


# UT-AMP's variances are not calibrated, for complex symbols either.
@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "ut"])
def test_real_symbols_through_a_complex_matrix_get_an_honest_variance(solver):
    random = np.random.default_rng(7)
    A, x = gaussian(random, (150, 200), complex) / np.sqrt(150), random.choice([-1.0, 1.0], (20, 200))
    y = x @ A.T + np.sqrt(0.5) * gaussian(random, (20, 150), complex)
    estimate = SOLVERS[solver](A, y, 0.5, amp.DiscretePrior([1, -1]), max_iterations=12)
    excess = np.mean(np.abs(estimate.mean - x) ** 2 - estimate.variance, axis=-1)
    assert abs(excess.mean()) < 4 * excess.std(ddof=1) / np.sqrt(20)
    assert estimate.variance.mean() < 0.2


@pytest.mark.parametrize("solver", ["vector", "scalar"])
def test_a_run_that_diverges_stops_warns_and_stays_finite(solver):
    A = amp.nonzero_mean_matrix(40, 50, 10)
    y = np.stack([A @ np.linspace(0, 1, 50), np.zeros(40)])  # nothing stirs the second run
    with pytest.warns(RuntimeWarning, match="diverged on 1 of 2 observations") as caught:
        estimate = SOLVERS[solver](A, y, 0.1, amp.GaussianPrior(), keep_iterates=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert estimate.stopped_by.tolist() == ["diverged", "converged"]
    assert estimate.diverged
    assert not estimate.converged
    for values in (estimate.mean, estimate.variance, estimate.extrinsic_mean, *vars(estimate.history).values()):
        assert np.isfinite(values).all()


@pytest.mark.parametrize("solver", SOLVERS)
@unlikely_data
def test_degenerate_problems_have_their_exact_answers(solver):
    A, _, x = sparse_problem(8, 80, 40)
    solve = SOLVERS[solver]
    assert_allclose(solve(A, A @ x, 0, SPARSE).mean, x, atol=1e-6)
    assert_allclose(solve(A, A @ np.sign(x), 0, amp.DiscretePrior([-1, 0, 1])).mean, np.sign(x), atol=1e-6)
    assert_allclose(solve(A, A @ x + 1, 0.1, amp.GaussianPrior(x, 0)).mean, x, atol=1e-12)
    assert not solve(A, np.zeros(80), 0, SPARSE, max_iterations=30).mean.any()
    A[:, 0], A[1] = 0, 0
    assert_allclose(solve(A, A @ x, 0.1, amp.GaussianPrior(2, 3)).mean, lmmse(A, A @ x, 0.1, 2, 3), atol=1e-6)


@unlikely_data
def test_without_noise_a_singular_matrix_gives_the_pseudo_inverse():
    y = gaussian(np.random.default_rng(0), 12)
    A, circulant = amp.rank_deficient_matrix(12, 10, 4), scipy.linalg.circulant(np.pad([0.1, 0.3, 0.2], (0, 9)))
    for operator, matrix in [(A, A), (amp.CirculantOperator([0.1, 0.3, 0.2], 12), circulant)]:
        estimate = amp.ut_amp(operator, y, 0, amp.GaussianPrior(), max_iterations=1000)
        assert_allclose(estimate.mean, np.linalg.pinv(matrix, rtol=1e-10) @ y, atol=1e-5)


def test_the_estimate_is_the_denoised_q_and_the_history_ends_with_it():
    A, y, _ = sparse_problem(9, batch=(3,))
    estimate = amp.ut_amp(A, y, 1e-3, SPARSE, max_iterations=7, tolerance=0, damping=0.7, keep_iterates=True)
    assert (estimate.iterations, estimate.converged, estimate.diverged) == (7, False, False)
    assert estimate.stopped_by.tolist() == ["max_iterations"] * 3
    mean, variance = SPARSE.denoise(estimate.extrinsic_mean, estimate.extrinsic_variance)
    assert_allclose(estimate.mean, mean)
    assert_allclose(estimate.history.mean[:, -1], mean)
    assert_allclose(estimate.history.variance[:, -1], variance.mean(axis=-1))
    assert_allclose(estimate.history.damping, np.full((3, 7), 0.7))
    assert amp.ut_amp(A, y, 1e-3, SPARSE).history.mean is None


@pytest.mark.parametrize("solver", [name for name in SOLVERS if "adaptive" not in name])
def test_a_users_prior_needs_only_two_methods(solver):
    bias = np.linspace(-1, 1, 20)

    class Signs:
        def moments(self):
            return np.tanh(bias), 1 - np.tanh(bias) ** 2

        def denoise(self, q, variance):
            mean = np.tanh(bias + q / variance)
            return mean, 1 - mean**2

    A, y, _ = sparse_problem(10, 30, 20)
    built_in = amp.DiscretePrior([1, -1], (1 + np.outer(np.tanh(bias), [1, -1])) / 2)
    expected = iterates(SOLVERS[solver], A, y, 0.5, built_in)
    assert_allclose(iterates(SOLVERS[solver], A, y, 0.5, Signs()), expected, atol=1e-10)


def test_a_dense_operator_computes_its_svd_once_and_only_for_ut_amp(monkeypatch):
    A, y, _ = sparse_problem(11)
    expected, operator = amp.ut_amp(A, y, 1e-3, SPARSE).mean, amp.DenseOperator(A)
    A[:] = 0  # the operator holds a copy
    calls, svd = [], np.linalg.svd
    monkeypatch.setattr(np.linalg, "svd", lambda *arguments, **options: calls.append(1) or svd(*arguments, **options))
    amp.vector_amp(operator, y, 1e-3, SPARSE)
    assert not calls
    for _ in range(2):
        assert_allclose(amp.ut_amp(operator, y, 1e-3, SPARSE).mean, expected)
    assert len(calls) == 1
