import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.amp.reference import FAMILIES
from turbo_eq import amp

pytestmark = pytest.mark.parametrize("dtype", [float, complex])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", [(1, 1), (7, 12), (12, 7)])
def test_matrices_are_seeded_and_have_columns_of_unit_energy(family, shape, dtype):
    A = FAMILIES[family](*shape, seed=3, dtype=dtype)
    assert (A.shape, A.dtype) == (shape, dtype)
    assert np.sum(np.abs(A) ** 2) == pytest.approx(shape[1])
    assert_array_equal(A, FAMILIES[family](*shape, seed=np.random.default_rng(3), dtype=dtype))
    assert A.size == 1 or not np.allclose(A, FAMILIES[family](*shape, seed=4, dtype=dtype))


def test_mean(dtype):
    A = amp.nonzero_mean_matrix(200, 200, -3, dtype=dtype)
    assert A.mean() / A.std() == pytest.approx(-3, abs=4 * np.sqrt((1 + 3**2 / 2) / A.size))


def test_rank(dtype):
    assert np.linalg.matrix_rank(amp.rank_deficient_matrix(30, 20, 7, dtype=dtype)) == 7


def test_correlation(dtype):
    A = amp.correlated_matrix(20_000, 5, 0.8, dtype=dtype)
    lags = np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
    assert_allclose(A.conj().T @ A, 0.8**lags, atol=4 * np.sqrt(2 / 20_000))


def test_singular_values_fall_geometrically(dtype):
    values = np.linalg.svd(amp.ill_conditioned_matrix(5, 9, 1e4, dtype=dtype), compute_uv=False)
    assert_allclose(values / values[0], [1, 1e-1, 1e-2, 1e-3, 1e-4])
