"""Every kind of matrix against its dense array."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tests.amp.reference import SOLVERS, gaussian
from turbo_eq import amp
from turbo_eq.amp import kinds
from turbo_eq.inputs.errors import InputError

SPARSE = amp.BernoulliGaussianPrior(0.2)
ADC = amp.Quantizer(4, 0.25)
RUNS = SOLVERS | {
    "learned": lambda A, y, _, prior, **options: amp.ut_amp(A, y, None, prior, learn_prior=True, **options),
    "quantized": lambda A, y, *rest, **options: amp.ut_amp(A, ADC(y), *rest, output=ADC, **options),
}


def assert_same_iterates(run, kind, dense, y):
    result, expected = (
        RUNS[run](A, y, 0.3, SPARSE, max_iterations=4, tolerance=0, keep_iterates=True).history.mean
        for A in (kind, dense)
    )
    assert result.dtype == expected.dtype
    assert_allclose(result, expected, atol=1e-8)


def dft_rows(rows, size):
    return scipy.linalg.dft(size, "sqrtn")[rows]


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, aslinearoperator])
@pytest.mark.parametrize(
    ("shape", "matrix_dtype", "data_dtype"),
    [((12, 17), float, float), ((17, 12), float, complex), ((12, 17), complex, complex), ((17, 12), complex, complex)],
)
def test_sparse_arrays_and_linear_operators(run, kind, shape, matrix_dtype, data_dtype):
    random = np.random.default_rng(0)
    dense = (random.random(shape) < 0.4) * (0.2 + gaussian(random, shape, matrix_dtype)) / 2
    dense[3], dense[:, 5] = 0, 0
    assert_same_iterates(run, kind(dense), dense, gaussian(random, (2, shape[0]), data_dtype))


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(("rows", "size"), [([5, 0, 3, -2, 9], 12), ([1, 2, 7, 4], 11), (np.arange(6), 6)])
def test_rows_of_a_dft(run, rows, size):
    y = gaussian(np.random.default_rng(1), (2, len(rows)), complex)
    assert_same_iterates(run, amp.PartialDftOperator(rows, size), dft_rows(rows, size), y)


@pytest.mark.parametrize("run", RUNS)
def test_the_real_rows_of_a_dft_are_a_real_matrix(run):
    assert_same_iterates(run, amp.PartialDftOperator([4, 0], 8), dft_rows([4, 0], 8).real, np.array([0.3, -1.0]))


@pytest.mark.parametrize("run", ["learned", "quantized"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_circulant_matrix_with_learning_and_an_output(run, dtype):
    dense, y = scipy.linalg.circulant([1, -0.5, 0.2, 0, 0, 0, 0]), gaussian(np.random.default_rng(2), (2, 7), dtype)
    assert_same_iterates(run, amp.CirculantOperator([1, -0.5, 0.2], 7), dense, y)


@given(st.lists(st.booleans(), min_size=1, max_size=20).filter(any))
def test_a_mask_picks_rows_of_numpys_fft(mask):
    x = gaussian(np.random.default_rng(3), len(mask), complex)
    assert_allclose(amp.PartialDftOperator(mask, len(mask)).forward(x), np.fft.fft(x, norm="ortho")[mask], atol=1e-12)


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32, np.complex64])
def test_every_sparse_format_and_type(form, dtype):
    dense = (np.random.default_rng(4).integers(0, 3, (6, 8)) * 60).astype(dtype)
    assert_same_iterates("swept", scipy.sparse.csr_array(dense).asformat(form), dense, np.arange(6.0))


def test_repeated_sparse_entries_add_up_and_the_users_array_is_left_alone():
    matrix = scipy.sparse.csr_array(([1.0, 2.0, 1.0, 3.0], [1, 1, 0, 1], [0, 3, 4]), (2, 2))
    assert_same_iterates("vector", matrix, np.array([[1.0, 3], [0, 3]]), np.ones(2))
    assert matrix.data.tolist() == [1, 2, 1, 3]


@pytest.mark.parametrize("run", ["ut", "scalar"])
def test_functions_written_for_one_vector_get_one_vector(run):
    taps = np.fft.fft([1, 0.5, 0.2], 9)
    operator = LinearOperator(
        (9, 9), lambda x: np.fft.ifft(taps * np.fft.fft(x)), lambda s: np.fft.ifft(taps.conj() * np.fft.fft(s))
    )
    y = gaussian(np.random.default_rng(5), (3, 9))
    assert_same_iterates(run, operator, scipy.linalg.circulant(np.pad([1, 0.5, 0.2], (0, 6))), y)


def test_what_is_too_large_to_form_runs_only_where_it_need_not_be(monkeypatch):
    monkeypatch.setattr(kinds, "MAX_FORMED", 100)
    random = np.random.default_rng(6)
    dense, y = gaussian(random, (60, 80)) / 8, gaussian(random, 60)
    sparse, implicit = scipy.sparse.csr_array(dense), aslinearoperator(dense)
    for run in SOLVERS.keys() - {"ut"}:
        assert_same_iterates(run, sparse, dense, y)
    with pytest.raises(InputError, match="Use vector_amp"):
        amp.ut_amp(sparse, y, 1, SPARSE)
    for run in SOLVERS.keys() - {"scalar"}:
        with pytest.raises(InputError, match="Use scalar_amp"):
            SOLVERS[run](implicit, y, 1, SPARSE)
    for matrix in (sparse, implicit):
        assert_same_iterates("ut", amp.DenseOperator(matrix), dense, y)

    gram = dense @ dense.T
    deviation = np.sqrt(2 * (np.sum(gram**2) - np.sum(np.diag(gram) ** 2)) / kinds.PROBES)
    assert abs(kinds.as_operator(implicit).squared_norm - np.trace(gram)) < 4 * deviation
    orthogonal = dft_rows([1, 4, 6, 9], 40)
    assert_same_iterates("scalar", aslinearoperator(orthogonal), orthogonal, y[:4])


@pytest.mark.parametrize("run", ["ut", "learned", "quantized", "adaptive, mean removal"])
def test_the_memory_of_dft_rows_is_a_few_vectors(run):
    size, random = 2**15, np.random.default_rng(7)
    A, y = amp.PartialDftOperator(random.permutation(size)[: size // 2], size), gaussian(random, size // 2, complex)
    tracemalloc.start()
    RUNS[run](A, y, 1.0, SPARSE, max_iterations=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * size


def operator(matvec, rmatvec=None):
    return LinearOperator((2, 2), matvec, rmatvec, dtype=complex)


@pytest.mark.parametrize(
    ("A", "message"),
    [
        (scipy.sparse.csr_array((2, 2)), "A is zero"),
        (scipy.sparse.csr_array([[1, np.nan], [0, 1]]), "A holds NaN"),
        (scipy.sparse.coo_array([1, 2]), r"A has shape \(2,\)"),
        (operator(lambda x: x), "no rmatvec"),
        (operator(lambda x: 1j * x, lambda s: 1j * s), "not the adjoint"),
        (operator(np.fft.fft, np.fft.ifft), "not the adjoint"),
        (operator(lambda x: np.nan * x, lambda s: s), "holds NaN"),
        (operator(lambda x: 0 * x, lambda s: 0 * s), "A is zero"),
    ],
)
def test_bad_matrices_are_refused(A, message):
    with pytest.raises(InputError, match=message):
        amp.scalar_amp(A, np.ones(2), 1, SPARSE)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([1, 8], "holds 8"),
        ([-9], "holds -9"),
        ([7, -1], "row 7 more than once"),
        ([0.5], "Give integers"),
        ([], "one or more rows"),
        (3, "one or more rows"),
        ([True, False], "mask of shape"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        amp.PartialDftOperator(rows, 8)


def test_a_dense_operator_refuses_to_fill_the_memory():
    with pytest.raises(InputError, match="Pass A itself"):
        amp.DenseOperator(scipy.sparse.eye_array(10**5))
