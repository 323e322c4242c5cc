"""Swept UT-AMP, the paper's open question, against UT-AMP on the sparse experiment. Prints the table of docs/amp.md.

It is swept AMP on Uᴴy = Λ V x + Uᴴn, in two forms: with UT-AMP's one variance, and with a variance for each entry. The
sweep is compiled, so that its time is that of its arithmetic. Times leave out the SVD, which all of them need.
"""

import time
import warnings
from functools import partial

import numba
import numpy as np
from amp_experiment import COLUMNS, FAMILIES, PRIOR, RATE, STEPS, TOLERANCE, Trial
from threadpoolctl import threadpool_limits

from turbo_eq import amp

TRIALS = 30
NEAR_DB = 3  # a run succeeds if it ends this close to the known-support bound
PROBLEMS = [*((name, family.standard) for name, family in FAMILIES.items()), ("column-correlated", 0.98)]


@numba.njit(fastmath=True)
def sweep(columns, squares, r, noise, x, tau_x, s, order, damping):
    """One sweep in place, with the experiment's prior. `squares` has one row if the entries share a variance."""
    tau_p, residual = np.zeros_like(r), r - x @ columns
    for entry in range(len(x)):
        tau_p += tau_x[entry] * squares[entry % len(squares)]
    residual += tau_p * s
    for entry in order:
        column, square = columns[entry], squares[entry % len(squares)]
        precision = pull = 0.0
        for row in range(len(r)):
            tau_s = 1 / (tau_p[row] + noise)
            precision += square[row] * tau_s
            pull += column[row] * tau_s * residual[row]
        q, gain = x[entry] + pull / precision, precision / (precision + 1)
        active = 1 / (1 + (1 - RATE) / RATE * np.sqrt(1 + precision) * np.exp(-gain * q * q * precision / 2))
        moved = damping * (active * gain * q - x[entry])
        widened = damping * (active * gain * (1 / precision + (1 - active) * gain * q * q) - tau_x[entry])
        x[entry] += moved
        tau_x[entry] += widened
        for row in range(len(r)):
            tau_p[row] = max(tau_p[row] + widened * square[row], 0.0)
            residual[row] += widened * square[row] * s[row] - moved * column[row]
    s += damping * (residual / (tau_p + noise) - s)


class Rotated:
    """A trial, with its SVD done."""

    def __init__(self, trial):
        self.trial, self.operator = trial, amp.DenseOperator(trial.A)
        self.r = self.operator.rotate(trial.y)[0]
        self.columns = self.operator.forward_rotated(np.eye(COLUMNS))  # of Λ V

    def swept(self, steps, *, shared, damping=1.0):
        """The estimate after each sweep."""
        squares = self.operator.gains[None] / COLUMNS if shared else self.columns**2
        x, tau_x, s, random = np.zeros(COLUMNS), np.full(COLUMNS, RATE), np.zeros_like(self.r), np.random.default_rng(0)
        means = [x.copy()]
        while len(means) <= steps and np.abs(x).max() < 1e6:
            order = random.permutation(COLUMNS)
            sweep(self.columns, squares, self.r, self.trial.noise_variance, x, tau_x, s, order, damping)
            means.append(x.copy())
            if np.linalg.norm(x - means[-2]) < TOLERANCE * np.linalg.norm(x):
                break
        return np.array(means[1:])

    def parallel(self, steps, **options):
        """The estimate after each step."""
        arguments = self.operator, self.trial.y, self.trial.noise_variance, PRIOR
        estimate = amp.ut_amp(*arguments, max_iterations=steps, tolerance=TOLERANCE, keep_iterates=True, **options)
        return estimate.history.mean


SOLVERS = {
    "UT-AMP": Rotated.parallel,
    "UT-AMP, damping 0.9": partial(Rotated.parallel, damping=0.9),
    "UT-AMP, prior learned": partial(Rotated.parallel, learn_prior=True),
    "swept, one variance": partial(Rotated.swept, shared=True),
    "swept, one variance, damping 0.9": partial(Rotated.swept, shared=True, damping=0.9),
    "swept, a variance for each entry": partial(Rotated.swept, shared=False),
    "swept, a variance for each entry, damping 0.9": partial(Rotated.swept, shared=False, damping=0.9),
}


def check():
    """With a variance for each entry, the compiled sweep must be `swept_amp` on the transformed model."""
    problem = Rotated(Trial("column-correlated", 0.9, 0))
    expected = amp.swept_amp(problem.columns.T, problem.r, problem.trial.noise_variance, PRIOR, max_iterations=3)
    np.testing.assert_allclose(problem.swept(3, shared=False)[-1], expected.mean, atol=1e-8)


def cell(problems, solve):
    """The runs that end near the bound; and their median steps and CPU time until they first get there."""
    results = []
    for problem in problems:
        trial = problem.trial
        near = trial.error_db(solve(problem, STEPS)) < trial.error_db(trial.known_support()) + NEAR_DB
        if near[-1]:
            steps, start = near.argmax() + 1, time.process_time()
            solve(problem, steps)
            results.append((steps, time.process_time() - start))
    if not results:
        return "0"
    steps, seconds = np.median(results, axis=0)
    return f"{len(results)}: {steps:.0f} steps, {1e3 * seconds:.0f} ms"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(diverged|in doubt)")  # the counts show it
    with threadpool_limits(1):
        check()
        table = []
        for name, level in PROBLEMS:
            problems = [Rotated(Trial(name, level, seed)) for seed in range(TRIALS)]
            table.append([cell(problems, solve) for solve in SOLVERS.values()])
    print(f"Runs of {TRIALS} that end within {NEAR_DB} dB of the bound: their median steps and CPU time to get there.")
    print("| Solver |", " | ".join(f"{FAMILIES[name].parameter} {level:g}" for name, level in PROBLEMS), "|")
    for solver, *cells in zip(SOLVERS, *table, strict=True):
        print(f"| {solver} |", " | ".join(cells), "|")
