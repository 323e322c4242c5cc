"""What only a real process can show: signals, imports, and the notice of a first run."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numba
import pytest

import turbo_eq as te
from tests.api.support import counts, exactly
from turbo_eq.link.runner import BatchRunner
from turbo_eq.report.progress import announce_compiling

PROGRAM = [sys.executable, "-m", "turbo_eq"]
ENDLESS = "ber --symbols 64 --iterations 3 --equalizer lmmse --ebn0 8 --frames 1e12 --workers 1"

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@contextlib.contextmanager
def endless_run(folder):
    """A run that has saved some frames. It saves often, so that a kill may well hit a save."""
    start = "import turbo_eq.api.run as r, turbo_eq.cli as c; r.SAVE_SECONDS = 0; r._SAVING_SHARE = 1; c.main()"
    process = subprocess.Popen(
        [sys.executable, "-c", start, *ENDLESS.split(), "--out", folder],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a test runner may ignore it
    )
    try:
        while not ((folder / "results.json").exists() and frames_in(folder) > 100):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        yield process
    finally:
        process.kill()
        process.communicate()


def frames_in(folder):
    return sum(te.load(folder).curve()["frames"])


@posix
def test_a_killed_run_resumes_to_the_same_counts(tmp_path):
    options = {"equalizers": "lmmse", "ebn0_db": 8}
    with endless_run(tmp_path), pytest.raises(ValueError, match="another run"):
        exactly(16, out=tmp_path, **options)
    assert te.load(tmp_path).rows()[0]["stopped_by"] == "unfinished"
    frames = frames_in(tmp_path) + 100
    assert counts(exactly(frames, out=tmp_path, **options)) == counts(exactly(frames, **options))


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_keeps_its_counts_and_draws_them(tmp_path, name):
    with endless_run(tmp_path) as process:
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "Traceback" not in err
    assert str(te.load(tmp_path)) in out
    assert te.load(tmp_path).rows()[0]["stopped_by"] == "interrupted"
    assert (tmp_path / "ber.png").is_file()


def test_help_imports_nothing_heavy():
    ended = subprocess.run([sys.executable, "-X", "importtime", *PROGRAM[1:], "ber", "--help"], capture_output=True)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.decode().splitlines()}
    assert b"--ebn0" in ended.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "matplotlib"}


def test_compiling_is_announced_once_and_only_when_it_happens(capsys, monkeypatch):
    exactly(1)
    announce_compiling.cache_clear()
    capsys.readouterr()
    exactly(1)
    assert capsys.readouterr().err == ""
    run = BatchRunner.run
    monkeypatch.setattr(BatchRunner, "run", lambda *arguments: numba.njit(lambda: 1)() and run(*arguments))
    exactly(1)
    assert capsys.readouterr().err.count("Compiling") == 1
