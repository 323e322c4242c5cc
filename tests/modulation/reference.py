"""The denoiser and the demapper by enumeration, in float64."""

import numpy as np
from scipy.special import logsumexp, softmax


def bits_of(points):
    width = len(points).bit_length() - 1
    return np.array([[int(digit) for digit in f"{label:0{width}b}"] for label in range(len(points))])


def log_posterior(points, y, variance, prior):
    bits = bits_of(points)
    log_prior = -np.reshape(prior, (len(y), -1)) @ bits.T
    return log_prior - abs(y[:, None] - points) ** 2 / np.reshape(variance, (-1, 1))


def denoise(points, y, variance, prior):
    chances = softmax(log_posterior(points, y, variance, prior), axis=1)
    mean = chances @ points
    return mean, (chances * abs(points - mean[:, None]) ** 2).sum(axis=1)


def demap(points, y, variance, prior):
    metrics = log_posterior(points, y, variance, prior)
    llrs = [
        logsumexp(metrics[:, bit == 0], axis=1) - logsumexp(metrics[:, bit == 1], axis=1) for bit in bits_of(points).T
    ]
    return (np.transpose(llrs).ravel() - np.ravel(prior)).clip(-40, 40)
