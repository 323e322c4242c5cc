"""What the tests of whole runs share. They keep to one small link, so that few kernels are compiled."""

from contextlib import contextmanager

import turbo_eq as te

SMALL = {"symbols": 64}
SWEEP = {"equalizers": "ut-amp,lmmse", "ebn0_db": [4, 8], "iterations": 3, "frame_errors": 30, "max_frames": 500}

MATCHED_FILTER = """
import numpy as np

class Matched:
    def __init__(self, gain=1.0):
        self.gain = gain

    def equalize(self, block, taps, noise_variance, constellation, prior=None):
        filtered = np.fft.ifft(np.fft.fft(block) * np.fft.fft(taps, len(block)).conj())
        return self.gain * np.column_stack([filtered.real, filtered.imag]).ravel()
"""


def simulate(**options):
    return te.simulate(te.Link(**SMALL), **SWEEP | options)


def exactly(frames, **options):
    return simulate(frames=frames, frame_errors=None, max_frames=None, **options)


def counts(results):
    """All that must repeat."""
    volatile = ("seconds", "channel_error")
    rows = [{key: value for key, value in row.items() if key not in volatile} for row in results.rows()]
    return sorted(rows, key=lambda row: (row["equalizer"], row["ebn0_db"], row["iteration"]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name != ".lock"}


@contextmanager
def loopback_cluster(workers, **options):
    """A Dask cluster of single-threaded processes that listens on loopback only, with no dashboard."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    ) as cluster:
        yield cluster
