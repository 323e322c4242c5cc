"""Priors as families whose parameters are learned, by expectation maximisation (EM), in step with the solver.

A family's parameters are a tuple of arrays, shaped (..., 1) or (..., count), so that each observation has its own. The
first is a factor on the prior's variances. What the user gave for each entry stays as a profile under that factor.
"""

import copy
from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np
from scipy.special import expit, logit

from turbo_eq.amp.arithmetic import average, damp, energy, squared, total
from turbo_eq.amp.discrete import DiscretePrior
from turbo_eq.amp.priors import BernoulliGaussianPrior, GaussianPrior, LaplacePrior, Prior
from turbo_eq.amp.sbl import SparseBayesianPrior
from turbo_eq.inputs.arrays import Array
from turbo_eq.inputs.errors import InputError

Parameters: TypeAlias = tuple[Array, ...]

# EM stays near a rate of 0 or 1, and so does the solver near a rate that the samples cannot resolve.
FIRST_RATES = (0.1, 0.35)  # the range of the first rate, as a share of the rank of A over N
MOST_GAIN = 1.05  # by which a step moves discrete points
TABLE_DAMPING = 0.25  # of their probabilities; one that falls to 0 never recovers
SHAPE_WEIGHT = 1.5  # of SBL's rule for the shape. Its source has 1, which fits noise when the rows are orthogonal


class Family(ABC):
    """The priors of the same kind as `given`, for an x of this `shape`."""

    def __init__(self, given: Any, shape: tuple[int, ...]) -> None:
        self.given, self.shape = given, shape
        self.ones = np.ones((*shape[:-1], 1))

    @abstractmethod
    def start(self, resolved: float) -> Parameters:
        """The first parameters, at any scale. `resolved` is the rank of A over N."""

    @abstractmethod
    def fields(self, parameters: Parameters) -> dict[str, Array]:
        """The attributes of the prior that has these parameters."""

    @abstractmethod
    def refit(self, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
        """Better parameters, given q = x + Gaussian noise of variance τq."""

    def known_mean(self) -> Array:
        """The part of x that is not learned, and does not grow with the scale."""
        return np.zeros(self.shape)

    def power(self, parameters: Parameters) -> Array:
        """The power of an entry that grows with the first parameter, shaped (..., 1)."""
        return average(np.broadcast_to(self.prior(parameters).moments()[1], self.shape))

    def scaled(self, parameters: Parameters, power: Array) -> Parameters:
        """The parameters with that `power`."""
        return parameters[0] * (power / self.power(parameters)), *parameters[1:]

    def prior(self, parameters: Parameters) -> Any:
        """The member of the family. It is not checked: an observation that has diverged may hold NaN."""
        member = copy.copy(self.given)
        vars(member).update(self.fields(parameters))
        return member

    def reported(self, parameters: Parameters) -> Prior:
        """The member as users get it: for a single observation, a parameter that all entries share is a number."""
        member = self.prior(parameters)
        if len(self.shape) == 1:
            for name, values in self.fields(parameters).items():
                setattr(member, name, values[0] if len(values) == 1 else values)
        return member


class _BernoulliGaussian(Family):
    """The factor on the variance, and a shift of the log odds of the rate (Vila and Schniter's EM-BG-AMP)."""

    def __init__(self, given: BernoulliGaussianPrior, shape: tuple[int, ...]) -> None:
        super().__init__(given, shape)
        # A rate of 0 or 1 for all is a guess like any other; for some entries, it is knowledge.
        self._rate = given.rate if _differs(given.rate) else np.clip(given.rate, 1e-6, 0.5)
        self._free = np.broadcast_to((self._rate > 0) & (self._rate < 1) & (given.variance > 0), shape)

    def start(self, resolved: float) -> Parameters:
        rate = self._mean_rate(self._rate)
        return self.ones, logit(np.clip(rate, *np.multiply(FIRST_RATES, resolved))) - logit(rate)

    def fields(self, parameters: Parameters) -> dict[str, Array]:
        factor, shift = parameters
        return {"rate": expit(logit(self._rate) + shift), "variance": factor * self.given.variance}

    def refit(self, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
        prior = self.prior(parameters)
        gain = prior.variance / (prior.variance + tau_q)
        active = expit(prior._log_odds(q, tau_q, gain * squared(q)))
        # |x|² / variance of an active entry, without dividing by a variance that may be 0
        relative = 1 - gain + gain * squared(q) / (prior.variance + tau_q)
        weights = (active + 1e-300) * ((self._rate > 0) & (self.given.variance > 0))
        shift = logit(self._mean_rate(active, 0.5)) - logit(self._mean_rate(prior.rate))
        return parameters[0] * total(weights * relative) / total(weights), parameters[1] + shift

    def _mean_rate(self, rates: Array, margin: float = 1e-12) -> Array:
        """Over the entries that may or may not be active, of which at least `margin` are, and as many are not."""
        count = np.maximum(total(self._free), 1)
        return np.clip(total(rates * self._free) / count, margin / count, 1 - np.maximum(margin / count, 1e-15))


class _Gaussian(Family):
    """The factor on the variance, and the mean, unless means are given for each entry or some entries are known."""

    def __init__(self, given: GaussianPrior, shape: tuple[int, ...]) -> None:
        super().__init__(given, shape)
        self._unknown = np.broadcast_to(given.variance > 0, shape)
        self._learns_mean = not _differs(given.mean) and bool(self._unknown.all())

    def known_mean(self) -> Array:
        return np.broadcast_to(0.0 if self._learns_mean else self.given.mean, self.shape)

    def start(self, resolved: float) -> Parameters:
        return self.ones, 0 * self.ones

    def fields(self, parameters: Parameters) -> dict[str, Array]:
        learned = {"mean": parameters[1]} if self._learns_mean else {}
        return learned | {"variance": parameters[0] * self.given.variance}

    def refit(self, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
        mean, variance = self.prior(parameters).denoise(q, tau_q)
        weights = self._unknown / np.where(self._unknown, self.given.variance, 1)
        centre: Any = total(weights * mean) / total(weights) if self._learns_mean else self.given.mean
        factor = total(weights * (squared(mean - centre) + variance)) / total(self._unknown)
        return factor, centre if self._learns_mean else parameters[1]


class _Discrete(Family):
    """The factor on the points' power, and their probabilities, unless these are given for each entry."""

    def __init__(self, given: DiscretePrior, shape: tuple[int, ...]) -> None:
        super().__init__(given, shape)
        self._shared = given.probabilities.shape[-2:-1] in ((), (1,))

    def start(self, resolved: float) -> Parameters:
        if not self._shared:
            return (self.ones,)
        return self.ones, (self.ones[..., None] * self.given.probabilities)[..., 0, :]

    def fields(self, parameters: Parameters) -> dict[str, Array]:
        learned = {"probabilities": parameters[1][..., None, :]} if self._shared else {}
        return learned | {"points": np.sqrt(parameters[0][..., None]) * self.given.points}

    def power(self, parameters: Parameters) -> Array:
        mean, variance = self.prior(parameters).moments()
        return average(variance + squared(mean))

    def refit(self, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
        prior = self.prior(parameters)
        mean, variance = prior.denoise(q, tau_q)
        gain = total((q * mean.conj()).real) / (energy(mean) + total(variance))  # the least-squares fit of x to q
        factor = parameters[0] * np.clip(np.nan_to_num(gain, nan=1), 1 / MOST_GAIN, MOST_GAIN) ** 2
        if not self._shared:
            return (factor,)
        counts: Any = sum(posterior.sum(axis=-2) for *_, posterior in prior._posteriors(q, tau_q))
        return factor, damp(counts / self.shape[-1], parameters[1], TABLE_DAMPING)


class _SparseBayesian(Family):
    """A variance for each entry, and the shape ε of the Gamma prior on its inverse.

    After M. Luo, Q. Guo, M. Jin, Y. Eldar, D. Huang and X. Meng, "Unitary Approximate Message Passing for Sparse
    Bayesian Learning". The more the variances differ, the larger is ε, and the harder the small ones are pushed down.
    """

    def start(self, resolved: float) -> Parameters:
        return np.broadcast_to(self.given.variance, self.shape), 0 * self.ones

    def fields(self, parameters: Parameters) -> dict[str, Array]:
        return {"variance": parameters[0]}

    def refit(self, parameters: Parameters, q: Array, tau_q: Array) -> Parameters:
        mean, variance = self.prior(parameters).denoise(q, tau_q)
        variances = (squared(mean) + average(variance)) / (1 + 2 * parameters[1])
        variances = np.maximum(variances, 1e-30 * tau_q)  # where x is 0, they would fall until they underflow
        spread = np.log(average(1 / variances)) + average(np.log(variances))
        return variances, SHAPE_WEIGHT * np.sqrt(np.maximum(spread, 0)) / 2


FAMILIES: dict[type, Any] = {
    BernoulliGaussianPrior: _BernoulliGaussian,
    GaussianPrior: _Gaussian,
    DiscretePrior: _Discrete,
    SparseBayesianPrior: _SparseBayesian,
}


def family_of(prior: Prior, shape: tuple[int, ...]) -> Family:
    """The family of a built-in prior, for an x of this `shape`."""
    if type(prior) not in FAMILIES:
        reason = "its MAP form gives no posterior" if isinstance(prior, LaplacePrior) else "it is not built in"
        raise InputError(
            f"learn_prior cannot learn a {type(prior).__name__}: {reason}. Leave learn_prior off, or give one of "
            f"{', '.join(kind.__name__ for kind in FAMILIES)}."
        )
    family: Family = FAMILIES[type(prior)](prior, shape)
    if not family.power(family.start(1.0)).all():
        raise InputError("The prior says that x is known, so there is no scale to learn. Give a variance above 0.")
    return family


def _differs(values: Array) -> bool:
    """Whether a parameter differs between the entries."""
    return bool(values.ndim and (values != values[..., :1]).any())
