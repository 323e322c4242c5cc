"""Approximate message passing for y = A x + n, with any matrix.

The source is Q. Guo and J. Xi, "Approximate Message Passing with Unitary Transformation", arXiv 1504.04799. Its three
algorithms are in `solvers.py`, line for line. The names in `__all__` are public, and all else is private.
"""

from turbo_eq.amp.convergence import Convergence, analyze_convergence
from turbo_eq.amp.dft import PartialDftOperator
from turbo_eq.amp.discrete import DiscretePrior
from turbo_eq.amp.estimate import Estimate, History
from turbo_eq.amp.matrices import correlated_matrix, ill_conditioned_matrix, nonzero_mean_matrix, rank_deficient_matrix
from turbo_eq.amp.operators import CirculantOperator, DenseOperator
from turbo_eq.amp.outputs import Output, Quantizer
from turbo_eq.amp.priors import BernoulliGaussianPrior, GaussianPrior, LaplacePrior, Prior
from turbo_eq.amp.sbl import SparseBayesianPrior
from turbo_eq.amp.solvers import scalar_amp, ut_amp, vector_amp
from turbo_eq.amp.swept import swept_amp

__all__ = [
    "BernoulliGaussianPrior",
    "CirculantOperator",
    "Convergence",
    "DenseOperator",
    "DiscretePrior",
    "Estimate",
    "GaussianPrior",
    "History",
    "LaplacePrior",
    "Output",
    "PartialDftOperator",
    "Prior",
    "Quantizer",
    "SparseBayesianPrior",
    "analyze_convergence",
    "correlated_matrix",
    "ill_conditioned_matrix",
    "nonzero_mean_matrix",
    "rank_deficient_matrix",
    "scalar_amp",
    "swept_amp",
    "ut_amp",
    "vector_amp",
]
