"""Fuzz the readers of files: every damaged file must end in values or in the one kind of error, quickly.

Files of each use and format are edited at random, and read for all six uses with random options.
"""

import argparse
import collections
import random
import resource
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

sys.path.insert(0, str(Path(__file__).parents[1]))

import turbo_eq as te
from tests.codes.reference import alist_text
from tests.files import samples
from turbo_eq.api.experiment_file import read_settings
from turbo_eq.inputs.errors import InputError
from turbo_eq.modulation.names import parse_modulation
from turbo_eq.report.reference import read_reference

READERS = {
    "channel": te.load_channel,
    "profile or paths": lambda name: te.load_channel(name, sample_rate=2e7),
    "parity-check matrix": te.LdpcCode,
    "permutation": te.Interleaver,
    "constellation": parse_modulation,
    "reference points": read_reference,
    "experiment": lambda name: read_settings(Path(name)),
}
OPTIONS = ":header=true :index=true :complex=true :decimal=comma :powers=db :delays=ns :encoding=gbk :variable=H"
PIECES = [
    *"0123456789.,;\t\n []{}()+-ije#\"'=|%:",
    *(
        "1e999",
        "1e308",
        "-1",
        "nan",
        "9" * 30,
        "re",
        "im",
        "phase",
        "tap",
        "delay_ns",
        "power_db",
        "label",
        "ebn0",
        "ber",
    ),
    *("h =", "Total", "LOS", "Column 1\n", "1e3 *\n", "/sqrt(2)", "null", "[]", "{}", "true", "²", "２"),
]
TEXTS = [
    "4 2 3\n\n2 -1 0 1\n0 4 -1 0\n\n0 1 1 1\n",
    "1\n\n4\n\n2 0 3 1\n",
    "Tap #\tDelay\tPower\tKind\n\t[ns]\t[dB]\t\n1\t0\t0\tLOS\n2\t70\t-3\tRayleigh\n",
    "run,delay_us,amplitude,phase_deg\na,0,1,0\na,0.3,0.5,90\n",
    "bits,I,Q\n00,1,0\n01,0,1\n11,-1,0\n10,0,-1\n",
    "title=A\n# Es/N0 | Eb/N0 || BER\n 1 | 2 || 1e-1\n 2 | 3 || 1e-2\n",
    "label,ebn0,ber,M,iteration\n#1,1,0.1,4,1\nB,2,0.2,16,2\n",
    "h =\n 1e-3 *\n Columns 1 through 2\n 1 2\n Column 3\n 3\n",
    '[{"label": "a", "ebn0": [1, 3], "ber": [[0.2, 0.02]]}]',
    '{"a": [[1, 2], [3, 4]], "tau": [0, 1e-7], "los_power_db": 3, "labels": [0, 1]}',
    'channel = [0.8, "0.5j"]\nebn0 = "4:1:6"\n',
    alist_text(np.array([[1, 1, 0, 1], [0, 1, 1, 1]])),
]


def originals(path: Path, chance: random.Random) -> list[bytes]:
    """Sound files of every use and format."""
    rng, found = np.random.default_rng(0), [text.encode() for text in TEXTS * 12]
    contents = [use(rng)[0] for use in samples.USES]
    for arrays in contents:
        for save in samples.NAMED:
            save(path, arrays)
            found.append(path.read_bytes())
        for _ in range(12):
            samples.save_text(path, arrays, {key: chance.choice(each) for key, each in samples.FORMS.items()})
            found.append(path.read_bytes())
    for save in (scipy.io.savemat, samples.save_v73, samples.save_octave):
        save(path, {"H": scipy.sparse.csc_array(np.eye(3, 6))})
        found.append(path.read_bytes())
    samples.save_npz(path, {"a": np.ones((1, 2, 1, 1, 3, 2)), "tau": rng.uniform(0, 1e-6, (1, 1, 3))})
    return [*found, path.read_bytes()]


def edited(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(data) + 1)
        if b"\0" in content[:200]:  # binary files keep their length, or little more than the header would be tried
            data[place : place + 1] = bytes([chance.choice([0, 1, 255, chance.randrange(256)])])
        else:
            data[place : place + chance.choice([0, 0, 1, 3, 20])] = chance.choice(["", *PIECES]).encode()
    return bytes(data)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, outcomes, faults, slowest = random.Random(arguments.seed), collections.Counter(), {}, 0.0
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", category=UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file.dat")
        sound = originals(path, chance)
        te.LdpcCode(np.eye(2, 3))  # compiles
        for _ in range(arguments.files):
            path.write_bytes(content := edited(chance.choice(sound), chance))
            option = chance.choice(OPTIONS.split()) if chance.random() < 0.2 else ""
            for use, read in READERS.items():
                began = time.process_time()
                try:
                    read(f"{path}{option}")
                    outcomes["values"] += 1
                except InputError:
                    outcomes["refused"] += 1
                except Exception as error:
                    outcomes["other errors"] += 1
                    place = [each for each in traceback.extract_tb(error.__traceback__) if "turbo_eq" in each.filename][
                        -1
                    ]
                    faults[f"{Path(place.filename).name}:{place.lineno}"] = (
                        f"{error!r:.90} {use}{option} {content!r:.160}"
                    )
                slowest = max(slowest, time.process_time() - began)
    for place, fault in faults.items():
        print(place, fault)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{arguments.files:,} files: {dict(outcomes)}")
    print(f"CPU time {time.process_time():.0f} s, slowest reading {slowest:.2f} s, peak memory {peak:.0f} MiB")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
