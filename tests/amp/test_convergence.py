import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

from tests.amp.reference import FAMILIES, error_recursion, gaussian, lmmse
from turbo_eq import amp


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("rows", "dtype"), [(12, float), (18, complex), (8, complex)])
@pytest.mark.parametrize("variances", [np.full(12, 2.0), np.linspace(0, 5, 12)], ids=["equal", "unequal"])
def test_eigenvalues_are_those_of_the_dense_recursion(family, rows, dtype, variances):
    A = FAMILIES[family](rows, 12, dtype=dtype)
    result = amp.analyze_convergence(A, 0.05, amp.GaussianPrior(variance=variances))
    tau_x, recursion = error_recursion(A, 0.05, variances)
    expected = np.linalg.eigvals(recursion)
    distances = np.abs(result.eigenvalues[:, None] - expected)
    assert result.eigenvalues.shape == (rows + 12,)
    assert distances[linear_sum_assignment(distances)].max() < 1e-6
    assert result.variance == pytest.approx(tau_x, rel=1e-9)
    assert result.spectral_radius == pytest.approx(np.abs(expected).max(), rel=1e-9)
    assert result.spectral_radius < 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rows", [64, 96, 48])
@pytest.mark.parametrize("variance", [1.0, np.geomspace(0.01, 10, 64)], ids=["equal", "unequal"])
def test_the_measured_rate_is_the_spectral_radius(family, rows, variance):
    A, prior = FAMILIES[family](rows, 64), amp.GaussianPrior(variance=variance)
    # The slowest mode belongs to the strongest singular vector. A short run shows it only if x has a part along it.
    y = A @ (gaussian(np.random.default_rng(1), 64) + 8 * np.linalg.svd(A)[2][0])
    result = amp.analyze_convergence(A, 0.01, prior)
    estimate = amp.ut_amp(A, y, 0.01, prior, tolerance=1e-10, max_iterations=5000, keep_iterates=True)
    errors = np.linalg.norm(estimate.history.mean - lmmse(A, y, 0.01, 0, variance), axis=-1)[estimate.iterations // 3 :]
    slope = np.polyfit(np.arange(errors.size), np.log(errors), 1)[0]
    # Modes just below the slowest one still count in a finite run. The paper's bound would have twice the slope.
    assert slope == pytest.approx(np.log(result.spectral_radius), rel=0.1)
    assert estimate.variance.mean() == pytest.approx(result.variance, rel=1e-8)
    assert estimate.extrinsic_variance[0] == pytest.approx(result.extrinsic_variance, rel=1e-8)


def test_the_radius_exceeds_the_papers_bound():
    result = amp.analyze_convergence(amp.nonzero_mean_matrix(64, 64, 0), 0.01, amp.GaussianPrior())
    assert result.alpha == pytest.approx(result.variance / result.extrinsic_variance)
    assert result.spectral_radius == pytest.approx(np.sqrt(result.alpha * result.beta.max()))
    assert result.alpha + 0.05 < result.spectral_radius < 1


@pytest.mark.parametrize("noise", [1e-12, 1e-3, 1e12])
@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_the_fixed_point_of_the_identity_has_its_closed_form_in_any_unit(noise, unit):
    # τq = τx + σ² and 1/τx = 1 + 1/τq give τx² + σ² τx − σ² = 0.
    result = amp.analyze_convergence(np.eye(3), noise * unit, amp.GaussianPrior(variance=unit))
    assert result.variance / unit == pytest.approx(2 / (1 + np.sqrt(1 + 4 / noise)), rel=1e-8, abs=0)


@pytest.mark.parametrize("variance", [1.0, np.linspace(1, 2, 6)])
def test_a_circulant_operator_has_the_analysis_of_its_matrix(variance):
    prior = amp.GaussianPrior(variance=variance)
    result = amp.analyze_convergence(amp.CirculantOperator([1, 0.5j], 6), 0.1, prior)
    expected = amp.analyze_convergence(scipy.linalg.circulant([1, 0.5j, 0, 0, 0, 0]), 0.1, prior)
    assert_allclose(np.abs(result.eigenvalues), np.abs(expected.eigenvalues))
