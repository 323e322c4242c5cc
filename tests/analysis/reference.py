"""Slow and obvious versions of what the analysis computes."""

import itertools

import numpy as np
from scipy import integrate
from scipy.stats import norm


def j_by_quadrature(deviation):
    def doubt(llr):
        return norm.pdf(llr, deviation**2 / 2, deviation) * np.logaddexp(0, -llr) / np.log(2)

    middle = deviation**2 / 2
    return 1 - integrate.quad(doubt, middle - 14 * deviation, middle + 14 * deviation, epsabs=1e-13, limit=400)[0]


def detours(code, longest):
    """(weight, message weight) of every path that leaves state 0 at the first bit and has at most `longest` inputs."""
    found = []
    for length in range(1, longest + 1):
        for message in itertools.product((0, 1), repeat=length):
            if message[0] and message[-1] and "0" * code.memory not in "".join(map(str, message)):
                found.append((int(code.encode(message).sum()), sum(message)))
    return np.array(found)


def rate_of_short_blocks(points, taps, noise_variance, length, samples, rng):
    """I(x; y) a symbol of a circulant block, summing over every block that could have been sent; and its error."""
    blocks = np.array(list(itertools.product(points, repeat=length)))
    heard = np.fft.ifft(np.fft.fft(blocks) * np.fft.fft(taps, length))
    noise = rng.normal(scale=np.sqrt(noise_variance / 2), size=(samples, length, 2)) @ [1, 1j]
    received = heard[rng.integers(len(heard), size=samples)] + noise
    distances = (abs(received) ** 2).sum(axis=1)[:, None] - 2 * (received @ heard.conj().T).real
    distances += (abs(heard) ** 2).sum(axis=1) - (abs(noise) ** 2).sum(axis=1)[:, None]
    rates = -np.log2(np.exp(-distances / noise_variance).mean(axis=1)) / length
    return rates.mean(), rates.std() / np.sqrt(samples)


def crossing(curve, target):
    """The Eb/N0 at which a curve first falls below `target`."""
    after = np.flatnonzero(curve["ber"] < target)[0]
    assert after > 0
    pair = [after, after - 1]
    return np.interp(np.log(target), np.log(np.maximum(curve["ber"][pair], 1e-7)), curve["ebn0_db"][pair])
