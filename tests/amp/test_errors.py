from types import SimpleNamespace

import numpy as np
import pytest

from tests.amp.reference import SOLVERS
from turbo_eq import amp
from turbo_eq.inputs.errors import InputError

GOOD = {"A": np.eye(3, 4), "y": np.ones(3), "noise_variance": 0.1, "prior": amp.GaussianPrior()}


def own_prior(denoise, variance=1.0):
    return SimpleNamespace(moments=lambda: (0.0, variance), denoise=denoise, divergence=lambda q, _: np.abs(q))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": np.zeros((3, 4))}, "A is zero"),
        ({"A": amp.CirculantOperator([0, 0], 3)}, "A is zero"),
        ({"A": np.full((3, 4), np.nan)}, "A holds NaN"),
        ({"A": np.full((3, 4), 1e200)}, "squares overflow"),
        ({"A": np.ones(3)}, r"A has shape \(3,\)"),
        ({"A": np.ones((3, 0))}, r"A has shape \(3, 0\)"),
        ({"A": "matrix"}, "A holds values of type"),
        ({"y": np.ones(4)}, r"y has shape \(4,\), but A is 3 × 4"),
        ({"y": np.ones((3, 1))}, "pass y.T"),
        ({"y": np.ones((0, 3))}, "y has shape"),
        ({"y": 1.0}, "y has shape"),
        ({"y": [1, np.inf, 0]}, "y holds NaN or infinity"),
        ({"y": [1e200, 0, 0]}, "squares overflow"),
        ({"noise_variance": -1}, "noise_variance -1.0 is negative"),
        ({"noise_variance": np.nan}, "noise_variance holds NaN"),
        ({"noise_variance": 1j}, "noise_variance is complex"),
        ({"noise_variance": np.ones(3)}, "divide each row"),
        ({"prior": None}, "is not a prior"),
        ({"prior": amp.GaussianPrior}, "is not a prior"),
        ({"prior": amp.GaussianPrior(np.zeros(3))}, r"entries of shape \(3,\), but x has shape \(4,\)"),
        ({"prior": amp.DiscretePrior([1, -1], np.full((2, 4, 2), 0.5))}, r"entries of shape \(2, 4\)"),
        ({"prior": own_prior(lambda q, v: (q, v), variance=-1.0)}, "variance -1.0 is negative"),
        ({"prior": own_prior(lambda q, v: (q[:2], v))}, "returned the shapes"),
        ({"prior": own_prior(lambda q, v: (q, -v))}, "negative or complex variance"),
        ({"prior": own_prior(lambda q, v: (q + 0j, v))}, "complex mean for real data"),
        ({"prior": own_prior(lambda q, v: (q.real, v)), "y": [1j, 0, 0]}, "is_real"),
        ({"damping": 0}, "damping 0 is not allowed"),
        ({"damping": 1.5}, "damping 1.5 is not allowed"),
        ({"max_iterations": 0}, "max_iterations 0 is not allowed"),
        ({"tolerance": -1}, "tolerance -1 is not allowed"),
        ({"y": np.ones((100, 3)), "max_iterations": 10**6, "keep_iterates": True}, "keep_iterates could store"),
    ],
)
def test_solvers_refuse(solver, change, message):
    with pytest.raises(InputError, match=message):
        SOLVERS[solver](**GOOD | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: amp.vector_amp(**GOOD | {"noise_variance": None}), "only ut_amp"),
        (lambda: amp.ut_amp(**GOOD, damping="adaptive"), "only for vector_amp"),
        (
            lambda: amp.vector_amp(
                **GOOD | {"prior": SimpleNamespace(moments=lambda: (0, 1), denoise=max)}, damping="adaptive"
            ),
            "method divergence",
        ),
        (lambda: amp.ut_amp(np.eye(2), [1, 2], None, amp.LaplacePrior()), "MAP form"),
        (lambda: amp.swept_amp(**GOOD, seed=-1), "seed -1"),
        (lambda: amp.CirculantOperator([1, 2, 3], 2), "size 2 is less than the 3 taps"),
        (lambda: amp.CirculantOperator([1, np.nan], 4), "taps holds NaN"),
        (lambda: amp.CirculantOperator(np.ones((2, 2)), 4), "taps has shape"),
        (lambda: amp.CirculantOperator([1], 10**12), "size 1000000000000"),
        (lambda: amp.GaussianPrior(variance=[1, -2]), "variance -2.0 is negative"),
        (lambda: amp.GaussianPrior(np.zeros(2), np.ones(3)), r"mean has shape \(2,\) and variance has shape \(3,\)"),
        (lambda: amp.BernoulliGaussianPrior(1.5), "rate 1.5 is above 1"),
        (lambda: amp.LaplacePrior(0), "scale holds a value that is zero"),
        (lambda: amp.DiscretePrior([]), "points has shape"),
        (lambda: amp.DiscretePrior([1, -1], [0.2, 0.3, 0.5]), "there are 2 points"),
        (lambda: amp.DiscretePrior([1, -1], [0.2, 0.3]), "sum to 0.5"),
        (lambda: amp.DiscretePrior([1, -1], [1.5, -0.5]), "probabilities -0.5 is negative"),
        (lambda: amp.analyze_convergence(np.eye(2), 0, amp.GaussianPrior()), "noise_variance holds"),
        (lambda: amp.analyze_convergence(np.eye(2), [1, 2], amp.GaussianPrior()), "Give one number"),
        (lambda: amp.analyze_convergence(np.eye(2), 1, amp.LaplacePrior()), "Give a GaussianPrior"),
        (lambda: amp.analyze_convergence(np.eye(2), 1, amp.GaussianPrior(variance=0)), "variance is 0"),
        (
            lambda: amp.analyze_convergence(np.ones((1, 3000)), 1, amp.GaussianPrior(variance=np.arange(3000))),
            "at most 2,048 columns",
        ),
        (lambda: amp.rank_deficient_matrix(4, 5, 5), "rank 5"),
        (lambda: amp.correlated_matrix(4, 5, 1.1), "correlation 1.1"),
        (lambda: amp.ill_conditioned_matrix(4, 5, 0.5), "condition_number 0.5"),
        (lambda: amp.nonzero_mean_matrix(10**6, 10**6, 1), "at most 268,435,456 entries"),
        (lambda: amp.nonzero_mean_matrix(4, 5, 1, dtype=int), "Give float or complex"),
    ],
)
def test_everything_else_refuses(call, message):
    with pytest.raises(InputError, match=message):
        call()
