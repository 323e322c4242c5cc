import numpy as np

from turbo_eq.equalizers.names import parse_equalizer
from turbo_eq.inputs.behaviour import Behaviour
from turbo_eq.link.runner import BatchRunner


def batch_counts(link, equalizer, ebn0_db, frames, iterations=10, early_stop=False, feedback="guarded"):
    runner = BatchRunner(
        link,
        parse_equalizer(equalizer),
        iterations=iterations,
        early_stop=early_stop,
        seed=0,
        behaviour=Behaviour(feedback=feedback),
    )
    return [runner.run(ebn0_db, batch) for batch in range(frames // 16)]


def bit_errors(*arguments, **options):
    """(iterations, frames)"""
    return np.concatenate([counts.bit_errors for counts in batch_counts(*arguments, **options)], axis=1)


def assert_mean(errors, expected, reference_variance=0.0):
    """The mean of the frames' counts is within four standard errors of what is expected."""
    error = np.sqrt(errors.var(ddof=1) / len(errors) + reference_variance)
    assert abs(errors.mean() - expected) <= 4 * error
