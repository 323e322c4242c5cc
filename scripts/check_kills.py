"""Kill a run at 100 random moments. Every file must open, and the final counts must be those of an undisturbed run.

The run saves without a pause here, so that many kills land inside a save. Whenever it gets to its end, its counts are
checked and it starts again in a new folder. No worker process may outlive a kill. Takes about five minutes; an argument
gives another number of kills.
"""

import csv
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import turbo_eq as te

KILLS = int(sys.argv[1]) if sys.argv[1:] else 100
PROGRAM = "import turbo_eq.api.run as r, turbo_eq.cli as c; r.SAVE_SECONDS = 0; r._SAVING_SHARE = 1e9; c.main()"
FLAGS = "ber --symbols 512 --equalizer ut-amp,lmmse --ebn0 5:1:9 --frame-errors 300 --max-frames 50001 --workers 2"


def start(out: Path) -> subprocess.Popen:
    command = [sys.executable, "-c", PROGRAM, *FLAGS.split(), "--out", out]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def counts(out: Path) -> list[dict]:
    """Opens both files."""
    if (out / "results.csv").exists():
        with (out / "results.csv").open(encoding="utf-8", newline="") as file:
            if not all(row["stopped_by"] for row in csv.DictReader(file)):
                sys.exit("results.csv is cut off.")
    rows = te.load(out).rows() if (out / "results.json").exists() else []
    return [row | {"seconds": 0, "channel_error": 0} for row in rows]


def main() -> None:
    moments = random.Random(0)
    with tempfile.TemporaryDirectory() as root:
        start(Path(root, "undisturbed")).communicate()
        expected = counts(Path(root, "undisturbed"))
        kills = inside_a_save = finished = frames = 0
        while kills < KILLS or frames:
            out = Path(root, str(finished))
            with start(out) as process:
                process.stdout.readline()  # the imports are over
                if kills < KILLS:
                    time.sleep(moments.uniform(0, 3))
                    process.kill()
                    process.communicate(timeout=30)  # a worker holds standard error open for as long as it lives
                else:
                    process.communicate()
            rows = counts(out)
            if sum(row["frames"] for row in rows) < frames:
                sys.exit("Frames that had been saved were lost.")
            frames = sum(row["frames"] for row in rows)
            kills += process.returncode != 0
            inside_a_save += process.returncode != 0 and any(out.glob(".*.part"))
            if process.returncode > 0 and sys.platform != "win32":
                sys.exit(f"The run failed with status {process.returncode}.")
            if process.returncode == 0 or rows == expected:
                if not rows or rows != expected:
                    sys.exit("The counts differ from those of the undisturbed run.")
                finished, frames = finished + 1, 0
    print(f"{kills} kills, {inside_a_save} inside a save: every file opened, and all {finished} runs ended alike.")


if __name__ == "__main__":
    main()
