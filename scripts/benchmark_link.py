"""Measure whole simulations against their speed and memory targets, each as a ratio within this run.

Name functions of this file to run only those.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

from yardstick import cost_in_f, cpu_seconds, fft_job, report, wall_seconds

import turbo_eq as te
from turbo_eq.equalizers.names import EQUALIZERS

ONE_STEP = "ut-amp:inner=1"
ROOT = Path(__file__).parents[1]
DEMO = ROOT / "experiments" / "demo.toml"
RELEASE = "4c1e342"
DEEP = """
import sys, turbo_eq as te
for _ in sys.stdin:
    te.simulate(te.Link(interleaver="s-random"), ebn0_db=8.25, frames=48_000)
    print(flush=True)
"""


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
    for name, target in [("ut-amp", 2.0), (ONE_STEP, 1.1), (f"{ONE_STEP}:output=lmmse", None)]:
        report(f"Benchmark link, {name}: F a symbol and iteration", cost_in_f(*simulation(name)), at_most=target)
    for name in [each for each in EQUALIZERS if each not in ("ut-amp", "map", "cs-ep")]:  # see benchmark_trellis.py
        report(f"Benchmark link, {name}: F a symbol and iteration", cost_in_f(*simulation(name, size=2**20)))


def sizes():
    for symbols, target in [(64, 1.3), (997, 3), (1542, None), (20_480, None), (65_536, 1.5)]:
        both = (
            simulation("ut-amp", symbols=symbols, size=2**21 if symbols < 4096 else 2**22),
            simulation("ut-amp", size=2**21),
        )
        report(f"ut-amp at {symbols:,} symbols over 2,048, for each symbol", ratio(*both), at_most=target)
    report("SciPy's FFT at 65,536 symbols over 2,048, for each symbol", ratio(fft_job(65_536, 4), fft_job()))
    settings = {"size": 2**21, "channel": "rayleigh:8", "symbols": 256}
    pilot, perfect = (simulation("ut-amp", csi=each, **settings) for each in ("pilot", "perfect"))
    report("Estimated over known channel at 256 symbols, ut-amp", ratio(pilot, perfect), at_most=1.8)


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


def memory_growth():
    memory = peak_bytes(simulation()[0])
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
    report(
        "The demo: MB at the peak, in its largest process",
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        at_most=500,
    )


def against_the_release():
    """The deep experiment at 8.25 dB on all cores, here and in release 0.1.0, which is taken from git."""
    archive = (
        subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True) if shutil.which("git") else None
    )
    if not archive or archive.returncode:
        print(f"The comparison with release 0.1.0 needs a git clone that holds commit {RELEASE}.")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        with (
            subprocess.Popen([sys.executable, "-c", DEEP], cwd=folder, **options) as old,
            subprocess.Popen([sys.executable, "-c", DEEP], cwd=ROOT, **options) as new,
        ):
            jobs = [lambda each=each: (each.stdin.write("\n"), each.stdout.readline()) for each in (old, new)]
            before, now = wall_seconds(*jobs, rounds=4)
    report("Frames a second on the deep experiment at 8.25 dB, over release 0.1.0", before / now, at_least=2.5)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(output=amp|diverged)")
    # The demo comes first, since a child's peak memory starts from its parent's.
    for part in (demo, benchmark_link, sizes, variations, memory_growth, against_the_release):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
