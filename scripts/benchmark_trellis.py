"""Measure `map` and `cs-ep` against their targets, and `map` against IT++ where that is installed."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from yardstick import cpu_seconds, fft_job, median_seconds, report

import turbo_eq as te

DRIVER = Path(__file__).with_name("itpp_receiver.cpp")
ITERATIONS, EBN0_DB = 10, 5
PEER_SYMBOLS, PEER_FRAMES = 4096, 8
MESSAGE_BITS = PEER_SYMBOLS // 2 - 2
# With more threads IT++ takes about three times the CPU time for the same frames.
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def simulation(equalizer, frames, **settings):
    options = {"ebn0_db": EBN0_DB, "frames": frames, "iterations": ITERATIONS, "early_stop": False, "workers": 1}
    return lambda: te.simulate(te.Link(**settings), equalizers=equalizer, **options)


def benchmark_link(frames=256):
    targets = {"map": 6, "cs-ep": 8}
    reference, symbols = fft_job(repeats=200)
    unit, *seconds = cpu_seconds(reference, *(simulation(name, frames) for name in targets))
    for (name, target), each in zip(targets.items(), seconds, strict=True):
        cost = each / (frames * te.Link().symbols * ITERATIONS) / (unit / symbols)
        report(f"Benchmark link, {name}: F a symbol and iteration", cost, at_most=target)


class Peer:
    """Each call runs the driver on new frames. It times itself, so that starting a process does not count."""

    def __init__(self, program):
        self.program, self.frames, self.seconds, self.errors = program, 0, 0.0, np.zeros(ITERATIONS)

    def __call__(self):
        arguments = map(str, (PEER_SYMBOLS, ITERATIONS, EBN0_DB, PEER_FRAMES, self.frames + 1))
        seconds, *errors = map(float, subprocess.check_output([self.program, *arguments], env=ONE_THREAD).split())
        self.frames += PEER_FRAMES
        self.seconds += seconds
        self.errors += errors


def has_itpp():
    probe = ["g++", "-E", "-x", "c++", "-"]
    source = b"#include <itpp/comm/siso.h>"
    return shutil.which("g++") and not subprocess.run(probe, input=source, capture_output=True, check=False).returncode


def against_itpp(frames=256):
    if not has_itpp():
        print("map against IT++: skipped. It needs g++ and IT++ (on Debian, libitpp-dev).")
        return
    ours = simulation("map", frames, modulation="bpsk", symbols=PEER_SYMBOLS)
    with tempfile.TemporaryDirectory() as folder:
        peer = Peer(Path(folder, "itpp_receiver"))
        subprocess.run(["g++", "-O3", "-march=native", "-DNDEBUG", DRIVER, "-o", peer.program, "-litpp"], check=True)
        seconds = median_seconds(lambda: time.process_time() + peer.seconds, ours, peer, rounds=5)
    rates = np.array([frames, PEER_FRAMES]) * MESSAGE_BITS * ITERATIONS / seconds / 1e6
    bers = [row["ber"] for row in ours().rows()], peer.errors / (peer.frames * MESSAGE_BITS)
    for name, rate in zip(("map", "IT++"), rates, strict=True):
        report(f"BPSK on Proakis C, {name}: message Mb/s an iteration", rate)
    for iteration in (1, 3, ITERATIONS):
        for name, ber in zip(("map", "IT++"), bers, strict=True):
            report(f"BPSK on Proakis C, {name}: BER at {EBN0_DB} dB after iteration {iteration}", ber[iteration - 1])
    report("BPSK on Proakis C: map is this many times as fast as IT++", rates[0] / rates[1], at_least=150)


if __name__ == "__main__":
    benchmark_link()
    against_itpp()
