"""Compare `predict` with simulation of 32,768 symbols: the Eb/N0 at which each reaches a BER, and the CPU time.

python scripts/validate_prediction.py          # Proakis B and C with QPSK, against the targets
python scripts/validate_prediction.py --wider  # also other constellations, codes, channels and antennas
"""

import sys
import time

import numpy as np

import turbo_eq as te

TOLERANCE_DB = {"lmmse": 0.2, "ep": 0.2, "ut-amp": 0.3}
SECONDS = 5
TARGETS = (1e-2, 1e-3)
ITERATIONS = (5, 10, 20)

REQUIRED = [({"channel": "proakis-b"}, np.arange(2.2, 4.5, 0.2)), ({"channel": "proakis-c"}, np.arange(3.6, 7.5, 0.2))]
WIDER = [
    ({"channel": "proakis-c", "modulation": "bpsk"}, np.arange(3.5, 8, 0.25)),
    ({"channel": "porat-friedlander"}, np.arange(1.5, 4.6, 0.25)),
    ({"channel": "proakis-b", "modulation": "16qam"}, np.arange(5, 13, 0.5)),
    ({"channel": "proakis-c", "code": "conv:133,171"}, np.arange(5, 10, 0.25)),
    ({"channel": "proakis-b", "code": "conv:7,5:rate=3/4"}, np.arange(3.5, 9, 0.25)),
    ({"channel": "rayleigh:4", "symbols": 2048}, np.arange(4, 13, 1.0)),
    ({"channel": "rayleigh:4", "symbols": 1024, "antennas": "2x2"}, np.arange(-1, 6, 1.0)),
]


def crossing(curve, target):
    """The Eb/N0 at which a curve first falls below `target`; NaN if it does not do so within its points."""
    below = np.flatnonzero(curve["ber"] < target)
    if not len(below) or not below[0]:
        return np.nan
    pair = [below[0], below[0] - 1]
    return np.interp(np.log(target), np.log(np.maximum(curve["ber"][pair], 1e-7)), curve["ebn0_db"][pair])


def check(settings, points, judged):
    """Print a line for each equalizer, and return whether all met their targets."""
    link = te.Link(**{"symbols": 32768} | settings)
    frames = 1024 if link.channel.varies else 32 if judged else 16
    met = True
    print(link.title)
    for name, tolerance in TOLERANCE_DB.items():
        options = {"equalizers": name, "ebn0_db": points, "iterations": max(ITERATIONS)}
        simulated = te.simulate(link, frames=frames, seed=1, **options)
        began = time.process_time()
        te.predict(link, equalizers=name, ebn0_db=points)
        seconds = time.process_time() - began
        predicted = te.predict(link, **options)
        cells = []
        for iteration in ITERATIONS:
            for target in TARGETS:
                found = [crossing(each.curve(iteration=iteration), target) for each in (simulated, predicted)]
                cells.append(f"{found[0]:5.2f} {found[1] - found[0]:+5.2f}")
                met &= iteration < 10 or abs(found[1] - found[0]) <= tolerance
        met &= seconds < SECONDS
        goal = f" (targets: {tolerance} dB from iteration 10 on, {SECONDS} s)" if judged else ""
        print(f"  {name:7}{predicted.methods[name]:10}", *cells, f"{seconds:.1f} s{goal}", sep=" | ", flush=True)
    return met


if __name__ == "__main__":
    print("Simulated Eb/N0 and the prediction's error, in dB, at iteration/BER:")
    print(" " * 19, *(f"{f'{i}/{target:g}':11}" for i in ITERATIONS for target in TARGETS), sep=" | ")
    verdicts = [check(*case, judged=True) for case in REQUIRED]
    for case in WIDER if "--wider" in sys.argv else []:
        check(*case, judged=False)
    sys.exit(0 if all(verdicts) else "A target was missed.")
