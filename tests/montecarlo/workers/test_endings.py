"""A user's script with no main guard and an equalizer of its own, and the ways in which it can end."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import turbo_eq as te
from tests.api.support import MATCHED_FILTER

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

SCRIPT = f"""
import os, signal, sys, warnings
sys.path.insert(0, sys.argv[1])
import turbo_eq as te
sys.path.pop(0)
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.showwarning = lambda message, *_: print(message, flush=True)
PARENT = os.getpid()
{MATCHED_FILTER}
class Mine(Matched):
    def equalize(self, *known):
        if os.getpid() != PARENT:
            warnings.warn(f"counting in {{os.getpid()}} with {{te.__file__}}")
        return super().equalize(*known)

results = te.simulate(te.Link(symbols=64), equalizers=Mine(), ebn0_db=4, iterations=1, frames=10**12, workers=2)
print(results.interrupted, results.rows()[0]["frames"] > 0)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_script(name, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    command = [sys.executable, "script.py", Path(te.__file__).parents[1]]
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes) as script:
        try:
            said = script.stdout.readline()
            (worker,) = psutil.Process(script.pid).children(recursive=True)
            assert said == f"counting in {worker.pid} with {te.__file__}\n"
            os.killpg(script.pid, getattr(signal, name))  # as a terminal does
            out, err = script.communicate(timeout=120)  # the worker holds standard error too, until it ends
        finally:
            script.kill()
    assert "Traceback" not in err
    if name == "SIGINT":
        assert out.endswith("True True\n")
        assert not worker.is_running()
