"""Slow, obvious versions of what the codes' kernels do."""

import itertools

import numpy as np
from scipy.special import logsumexp


def all_messages(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


def enumerate_map(messages, codewords, llr):
    """The extrinsic LLRs of the coded bits and the posterior LLRs of the message bits, summed over all codewords."""
    scores = -llr @ codewords.T.astype(float)  # (frames, codewords)

    def marginals(bits):
        return np.stack(
            [logsumexp(scores[:, bit == 0], axis=1) - logsumexp(scores[:, bit == 1], axis=1) for bit in bits.T], axis=1
        )

    return marginals(codewords) - llr, marginals(messages)


def shift_register(generators, recursive, bits, state=0, tail=False):
    """Encode one bit at a time. Returns the coded bits (steps, n) and the last state."""
    memory = max(generators).bit_length() - 1
    coded = []
    for bit in [*bits, *[None] * (memory if tail else 0)]:
        fed_back = (state & generators[0]).bit_count() % 2 if recursive else 0
        register = state | (0 if bit is None else int(bit) ^ fed_back) << memory
        coded.append([(register & generator).bit_count() % 2 for generator in generators])
        state = register >> 1
    return np.array(coded, np.uint8), state


def log_map(generators, recursive, llr, start=0, end=0):
    """Float64 log-MAP without any bound. Returns extrinsics, each step's posterior, and the log evidence."""
    states = 1 << (max(generators).bit_length() - 1)
    source, bit = np.divmod(np.arange(2 * states), 2)
    steps = [shift_register(generators, recursive, [b], int(s)) for s, b in zip(source, bit, strict=True)]
    outputs, target = np.array([coded[0] for coded, _ in steps]), np.array([state for _, state in steps])
    entering = np.argsort(target, kind="stable").reshape(states, 2)
    gamma = -llr.reshape(len(llr), -1, len(generators)).transpose(1, 0, 2) @ outputs.T.astype(float)
    alpha, beta = np.full((2, len(gamma) + 1, len(llr), states), -np.inf)
    alpha[0, :, start] = 0
    beta[-1, :, slice(None) if end is None else end] = 0
    for t in range(len(gamma)):
        alpha[t + 1] = np.logaddexp.reduce((alpha[t][:, source] + gamma[t])[:, entering], axis=2)
        leaving = beta[-1 - t][:, target] + gamma[-1 - t]
        beta[-2 - t] = np.logaddexp(leaving[:, 0::2], leaving[:, 1::2])
    edges = alpha[:-1][..., source] + gamma + beta[1:][..., target]

    def marginal(column):
        return (logsumexp(edges[..., column == 0], axis=2) - logsumexp(edges[..., column == 1], axis=2)).T

    coded = np.stack([marginal(column) for column in outputs.T], axis=2).reshape(llr.shape)
    return coded - llr, marginal(bit), beta[0, :, start]


def awgn_llrs(coded, rate, ebn0_db, rng):
    """The LLRs of BPSK on a Gaussian channel."""
    mean = 4 * rate * 10 ** (ebn0_db / 10)
    return mean * (1 - 2.0 * coded) + np.sqrt(2 * mean) * rng.standard_normal(coded.shape)


def bounded(llr):
    return np.clip(llr, -40, 40)


def rank_mod_2(matrix):
    basis = []
    for row in matrix:
        value = int("".join(str(int(bit)) for bit in row), 2)
        for vector in basis:
            value = min(value, value ^ vector)
        basis += [value] * bool(value)
    return len(basis)


def layered(matrix, llr, iterations, scale=None, messages=None):
    """Layered sum-product by the tanh rule, or min-sum if there is a `scale`. Returns the messages (frames, m, n)."""
    messages = np.zeros((len(llr), *matrix.shape)) if messages is None else messages.copy()
    for _ in range(iterations):
        for row, bits in enumerate(map(np.flatnonzero, matrix)):
            heard = (llr + messages.sum(axis=1) - messages[:, row])[:, bits]
            for place, bit in enumerate(bits):
                others = np.delete(heard, place, axis=1)
                if scale is None:
                    messages[:, row, bit] = 2 * np.arctanh(np.tanh(others / 2).prod(axis=1))
                else:
                    messages[:, row, bit] = scale * np.sign(others).prod(axis=1) * abs(others).min(axis=1)
    return messages


def alist_text(matrix, *, padded=False, separator=" "):
    halves = [[list(np.flatnonzero(line) + 1) for line in half] for half in (matrix.T, matrix)]
    largest = [max(map(len, half)) for half in halves]
    lines = [matrix.T.shape, largest, *[list(map(len, half)) for half in halves]]
    for half, width in zip(halves, largest, strict=True):
        lines += [line + [0] * (width - len(line)) * padded for line in half]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)
