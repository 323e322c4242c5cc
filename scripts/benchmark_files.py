"""CPU time and peak memory of reading a large file of each use, and one ten times as large."""

import io
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io

import turbo_eq as te
from turbo_eq.codes.ldpc.files import read_checks
from turbo_eq.modulation.names import parse_modulation
from turbo_eq.report.reference import read_reference

RNG = np.random.default_rng(0)


def table(values: np.ndarray, header: str = "", form: str = "%.6g") -> bytes:
    np.savetxt(stream := io.BytesIO(), values, form, ",", header=header, comments="")
    return stream.getvalue()


def matlab(**arrays: np.ndarray) -> bytes:
    scipy.io.savemat(stream := io.BytesIO(), arrays)
    return stream.getvalue()


def paths(size: int) -> bytes:
    shape = (1, 1, 20, 500 * size)
    delays = np.sort(RNG.uniform(0, 2e-6, shape[2:]), axis=0)
    return matlab(coeff=RNG.normal(size=(*shape, 2)) @ [1, 1j], delay=delays)


def points(size: int) -> bytes:
    decibels = np.arange(2000 * size) / 100
    return table(np.column_stack([decibels, 1 / (2 + decibels)]), "ebn0_db,ber")


CASES: dict[str, tuple[Callable[[int], bytes], Callable[[Path], object]]] = {
    "Impulse responses, CSV": (lambda size: table(RNG.normal(size=(300 * size, 192))), te.load_channel),
    "Impulse responses, .mat": (lambda size: matlab(h=RNG.normal(size=(3000 * size, 192))), te.load_channel),
    "Paths, .mat": (paths, lambda path: te.load_channel(path, sample_rate=2e7)),
    "Profile, CSV": (lambda size: table(-RNG.uniform(0, 30, 2000 * size), "power_db"), te.load_channel),
    "Parity-check matrix, CSV": (lambda size: table(RNG.random((324, 648 * size)) < 0.01, form="%d"), read_checks),
    "Permutation, text": (lambda size: table(RNG.permutation(6144 * size), form="%d"), te.Interleaver),
    "Constellation, CSV": (
        lambda size: table(RNG.normal(size=(256 if size == 1 else 4096, 2)), "I,Q"),
        parse_modulation,
    ),
    "Reference points, CSV": (points, read_reference),
}


def cost(read: Callable[[Path], object], path: Path, repeats: int) -> tuple[float, float]:
    """The CPU time of a reading and the peak of what it allocates. `repeats` make a small file's trials as long."""
    times = []
    for _ in range(3):
        began = time.process_time()
        for _ in range(repeats):
            read(path)
        times.append((time.process_time() - began) / repeats)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def main() -> None:
    print(
        "| File | Larger file, MB | Its CPU time, s | Size ratio | Time ratio | Memory ratio |\n" + "| --- " * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, (make, read) in CASES.items():
            found = []
            for size in (1, 10):
                written = (path := Path(folder, "file.dat")).write_bytes(make(size))
                found.append((written, *cost(read, path, 10 // size)))
            ratios = " | ".join(f"{large / small:.1f}" for small, large in zip(*found, strict=True))
            print(f"| {name} | {found[1][0] / 1e6:.2f} | {found[1][1]:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
