"""Slow, obvious versions of what `turbo_eq.amp` computes, and problems to try it on."""

from functools import partial

import numpy as np

from turbo_eq import amp

QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)

SOLVERS = {
    "ut": amp.ut_amp,
    "vector": amp.vector_amp,
    "scalar": amp.scalar_amp,
    "swept": amp.swept_amp,
    "adaptive": partial(amp.vector_amp, damping="adaptive"),
    "mean removal": partial(amp.vector_amp, remove_mean=True),
    "adaptive, mean removal": partial(amp.vector_amp, damping="adaptive", remove_mean=True),
}

# A hard member of each family, for any shape.
FAMILIES = {
    "mean": lambda rows, columns, **options: amp.nonzero_mean_matrix(rows, columns, 10, **options),
    "rank": lambda rows, columns, **options: amp.rank_deficient_matrix(
        rows, columns, max(1, min(rows, columns) * 5 // 8), **options
    ),
    "correlation": lambda rows, columns, **options: amp.correlated_matrix(rows, columns, 0.9, **options),
    "condition": lambda rows, columns, **options: amp.ill_conditioned_matrix(rows, columns, 1e4, **options),
}


def gaussian(random, shape, dtype=float):
    values = random.standard_normal(shape)
    return values if dtype is float else (values + 1j * random.standard_normal(shape)) / np.sqrt(2)


def sparse_problem(seed, rows=40, columns=50, dtype=float, batch=(), noise=1e-3):
    """A, y and x, with a matrix that suits AMP."""
    random = np.random.default_rng(seed)
    A = gaussian(random, (rows, columns), dtype) / np.sqrt(rows)
    x = (random.random((*batch, columns)) < 0.15) * gaussian(random, (*batch, columns), dtype)
    return A, x @ A.T + np.sqrt(noise) * gaussian(random, (*batch, rows), dtype), x


def sparse_batch(generate, rows, columns, dtype=float, *, rate, snr_db, count):
    """A as an operator, and `count` each of y, x and the noise variance."""
    random = np.random.default_rng(0)
    A = generate(rows, columns, seed=random, dtype=dtype)
    x = (random.random((count, columns)) < rate) * gaussian(random, (count, columns), dtype)
    noise = np.mean(np.abs(x @ A.T) ** 2, axis=-1) / 10 ** (snr_db / 10)
    return amp.DenseOperator(A), x @ A.T + np.sqrt(noise)[:, None] * gaussian(random, (count, rows), dtype), x, noise


def error_db(estimate, x):
    return 10 * np.log10(np.sum(np.abs(estimate - x) ** 2, axis=-1) / np.sum(np.abs(x) ** 2, axis=-1))


def lmmse(A, y, noise, mean=0.0, variance=1.0):
    mean, variance = (np.broadcast_to(values, A.shape[1]) for values in (mean, variance))
    covariance = (A * variance) @ A.conj().T + noise * np.eye(len(A))
    return mean + variance * (A.conj().T @ np.linalg.solve(covariance, y - A @ mean))


def full_factors(A):
    """U (M, M), Λ (M, N) and V (N, N), as the paper has them."""
    U, singular_values, V = np.linalg.svd(A)
    diagonal = np.zeros(A.shape)
    np.fill_diagonal(diagonal, singular_values)
    return U, diagonal, V


def paper_iterates(solver, A, y, noise, prior, steps, damping=1.0):
    """The denoiser's means, from one loop in which each algorithm is a choice of matrices."""
    rows, columns = A.shape
    if solver == "vector":
        squares = np.abs(A) ** 2
    elif solver == "scalar":
        squares = np.full(A.shape, np.mean(np.abs(A) ** 2))
    else:
        U, diagonal, V = full_factors(A)
        A, y, squares = diagonal @ V, U.conj().T @ y, diagonal**2 @ np.full((columns, columns), 1 / columns)
    x, tau_x = (np.broadcast_to(values, columns) for values in prior.moments())
    s, means = np.zeros(rows), []
    for _ in range(steps):
        tau_p = squares @ tau_x
        s = damping * (y - A @ x + tau_p * s) / (tau_p + noise) + (1 - damping) * s
        tau_q = 1 / (squares.T @ (1 / (tau_p + noise)))
        mean, variance = prior.denoise(x + tau_q * (A.conj().T @ s), tau_q)
        x, tau_x = damping * mean + (1 - damping) * x, damping * variance + (1 - damping) * tau_x
        means.append(mean)
    return np.array(means)


def swept_iterates(A, y, noise, prior, steps, seed):
    """Swept AMP that computes p and τp afresh for every entry."""
    random, squares = np.random.default_rng(seed), np.abs(A) ** 2
    x, tau_x = (np.broadcast_to(values, A.shape[1]) for values in prior.moments())
    x, tau_x, s, means = x.astype(y.dtype), tau_x.copy(), np.zeros(len(A)), []

    def outputs():
        tau_p = squares @ tau_x
        return (y - A @ x + tau_p * s) / (tau_p + noise), 1 / (tau_p + noise)

    for _ in range(steps):
        for index in random.permutation(A.shape[1]):
            new_s, tau_s = outputs()
            tau_q = 1 / (squares.T @ tau_s)
            mean, variance = prior.denoise(x + tau_q * (A.conj().T @ new_s), tau_q)
            x[index], tau_x[index] = mean[index], variance[index]
        s = outputs()[0]
        means.append(x.copy())
    return np.array(means)


def error_recursion(A, noise, variances):
    """τx, found by iterating, and the (M + N) × (M + N) matrix of UT-AMP's step there, found by probing it."""
    rows, columns = A.shape
    _, diagonal, V = full_factors(A)
    gains, tau_x = np.sum(diagonal**2, axis=1), variances.mean()
    for _ in range(1000):
        tau_s = 1 / (tau_x * gains + noise)
        tau_q = columns / (gains @ tau_s)
        tau_x = np.mean(variances * tau_q / (variances + tau_q))

    def step(state):
        s, x = state[:rows], state[rows:]
        s = -tau_s * (diagonal @ V @ x - tau_x * gains * s)
        return np.concatenate([s, variances / (variances + tau_q) * (x + tau_q * (V.conj().T @ diagonal.T @ s))])

    return tau_x, np.array([step(state) for state in np.eye(rows + columns)]).T


def posterior_on_grid(points, weights, q, variance):
    """The mean, the variance and the divergence from the prior, for a prior of point masses."""
    likelihood = np.exp(-(np.abs(q - points) ** 2) / (variance if np.iscomplexobj(q) else 2 * variance))
    evidence = weights @ likelihood
    posterior = weights * likelihood / evidence
    mean, used = posterior @ points, posterior > 0
    return mean, posterior @ np.abs(points - mean) ** 2, posterior[used] @ np.log(likelihood[used] / evidence)
