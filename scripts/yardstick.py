"""Timing helpers that the benchmarks share. Machines are noisy, so every figure is a ratio measured in one run."""

import functools
import time
from collections.abc import Callable

import numpy as np
import scipy.fft


def median_seconds(clock: Callable[[], float], *jobs: Callable[[], object], rounds: int = 9) -> list[float]:
    """The median time of each job. The jobs take turns, so that a slow spell of the machine hits them alike."""
    seconds = np.empty((rounds + 1, len(jobs)))
    for row in seconds:
        for index, job in enumerate(jobs):
            start = clock()
            job()
            row[index] = clock() - start
    return [float(median) for median in np.median(seconds[1:], axis=0)]  # the first round compiles and warms up


cpu_seconds = functools.partial(median_seconds, time.process_time)
wall_seconds = functools.partial(median_seconds, time.perf_counter, rounds=3)


def fft_job(symbols: int = 2048, repeats: int = 50) -> tuple[Callable[[], None], int]:
    """A job of in-place SciPy FFTs and inverse FFTs on (16, `symbols`) complex64, and how many symbols it covers."""
    block = np.random.default_rng(0).normal(size=(16, 2 * symbols)).astype(np.float32).view(np.complex64)

    def job() -> None:
        for _ in range(repeats):
            scipy.fft.ifft(scipy.fft.fft(block, overwrite_x=True, workers=1), overwrite_x=True, workers=1)

    return job, repeats * block.size


def cost_in_f(job: Callable[[], object], units: int) -> float:
    """The CPU time of `job` for each of its `units`, in F: the time a symbol of one FFT and one inverse FFT."""
    reference, symbols = fft_job()
    job_seconds, reference_seconds = cpu_seconds(job, reference)
    return (job_seconds / units) / (reference_seconds / symbols)


def report(what: str, value: float, *, at_most: float | None = None, at_least: float | None = None) -> None:
    """Print one figure, with its target if it has one."""
    verdict = ""
    if at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{what:<76}{value:>10.4g}  {verdict}", flush=True)
