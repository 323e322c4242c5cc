"""Measure whole simulations against their speed and memory targets, each as a ratio within this run."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from yardstick import cost_in_f, cpu_seconds, fft_job, report

import turbo_eq as te
from turbo_eq.equalizers.names import EQUALIZERS

ONE_STEP = "ut-amp:inner=1"
DEMO = Path(__file__).parents[1] / "experiments" / "demo.toml"


def simulation(equalizer=ONE_STEP, *, size=2**22, ebn0_db=5, early_stop=False, **settings):
    """A job of about `size` symbols through `simulate`, and its number of symbols times iterations."""
    link = te.Link(**settings)
    symbols = link.symbols * link.blocks * link.antennas.senders
    frames = 16 * max(size // (16 * symbols), 2)
    options = {"ebn0_db": ebn0_db, "frames": frames, "iterations": 10, "early_stop": early_stop, "workers": 1}
    return lambda: te.simulate(link, equalizers=equalizer, **options), 10 * frames * symbols


def ratio(first, second):
    """The cost of the first job over that of the second, for each symbol."""
    seconds = cpu_seconds(first[0], second[0], rounds=7)
    return (seconds[0] / first[1]) / (seconds[1] / second[1])


def peak_bytes(job):
    job()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def benchmark_link():
    job, symbols = fft_job()
    report("F, in ns", 1e9 * cpu_seconds(job)[0] / symbols)
    report(f"Benchmark link, {ONE_STEP}: F a symbol and iteration", cost_in_f(*simulation()), at_most=1.5)
    for name in EQUALIZERS:
        report(f"Benchmark link, {name}: F a symbol and iteration", cost_in_f(*simulation(name, size=2**19)))
    job, symbols = simulation("map", size=2**19, modulation="bpsk", symbols=4096)
    report("map, BPSK on Proakis C: message Mb/s an iteration", symbols * 2046 / 4096 / cpu_seconds(job)[0] / 1e6)


def variations():
    for name in (ONE_STEP, "ut-amp"):
        qam, qpsk = simulation(name, modulation="16qam", ebn0_db=13), simulation(name)
        report(f"16-QAM over QPSK, {name}", ratio(qam, qpsk), at_most=2.5)
        full, early = (simulation(name, ebn0_db=12, early_stop=stop) for stop in (False, True))
        report(f"Early stopping at 12 dB, {name}: times as fast", ratio(full, early), at_least=2)
    report("rayleigh:8 over the fixed channel", ratio(simulation(channel="rayleigh:8"), simulation()), at_most=1.3)
    long, short = (simulation(channel=f"rayleigh:{taps}", symbols=4096) for taps in (512, 5))
    report("512 taps over 5, on 4,096 symbols", ratio(long, short), at_most=1.3)
    for name in (ONE_STEP, "ut-amp", "lmmse", "ep"):
        both, one = (simulation(name, size=2**21, channel="rayleigh:5", antennas=each) for each in ("2x2", "1x1"))
        report(f"2x2 over 1x1 for each symbol sent, {name}", ratio(both, one), at_most=3)
    pilot, perfect = (simulation("ut-amp", size=2**20, channel="rayleigh:8", csi=each) for each in ("pilot", "perfect"))
    report("Estimated over known channel, ut-amp", ratio(pilot, perfect))


def growth():
    usual = simulation()
    for symbols in (20_480, 65_536):
        long = simulation(symbols=symbols, size=2**23)
        fft_growth = ratio(fft_job(symbols, 4), fft_job())
        report(f"SciPy's FFT at {symbols:,} symbols over 2,048, for each symbol", fft_growth)
        report(f"The link at {symbols:,} symbols over 2,048, for each symbol", ratio(long, usual), at_most=fft_growth)
    memory = peak_bytes(usual[0])
    report("Memory at ten times the block length", peak_bytes(simulation(symbols=20_480)[0]) / memory, at_most=10)
    report("Memory at ten times the frames", peak_bytes(simulation(size=10 * 2**22)[0]) / memory, at_most=1.1)
    many, few = (simulation(channel=f"rayleigh:{taps}") for taps in (50, 5))
    report("Time at ten times the taps", ratio(many, few), at_most=1.3)
    report("Memory at ten times the taps", peak_bytes(many[0]) / peak_bytes(few[0]))


def demo():
    """Run the demo twice, with an empty cache of kernels and then with a full one."""
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for run in ("cold", "warm"):
            command = [sys.executable, "-m", "turbo_eq", "run", DEMO, "--out", Path(folder, run)]
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise SystemExit("The demo failed.")
            seconds.append(time.perf_counter() - start)
    report("The demo: seconds spent compiling on the first run", seconds[0] - seconds[1], at_most=30)
    report("The demo: seconds once compiled", seconds[1], at_most=60)
    report("The demo: MB at the peak", usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), at_most=500)


if __name__ == "__main__":
    demo()  # first, since a child's peak memory starts from its parent's
    benchmark_link()
    variations()
    growth()
