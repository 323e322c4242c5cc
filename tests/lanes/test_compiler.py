import os
import subprocess
import sys
from pathlib import Path

import turbo_eq

HELPER = "from turbo_eq.lanes.compiler import inline\n@inline\ndef gain(x):\n    return x * {}\n"
PROGRAM = """
from turbo_eq.lanes import compiler, layout
from turbo_eq.lanes.primitives import load, store
from helper import gain
@compiler.kernel
def apply(x):
    store(x, 0, gain(load(x, 0)))
x = layout.full(1, 1)
with compiler.announcing(lambda: print("compiling", end=" ")):
    apply(x)
print(x.sum())
"""


def run(folder, factor, **environment):
    (folder / "helper.py").write_text(HELPER.format(factor))
    (folder / "program.py").exists() or (folder / "program.py").write_text(PROGRAM)
    environment = {**os.environ, "PYTHONPATH": str(Path(turbo_eq.__file__).parents[1]), **environment}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "program.py"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True).stdout


def test_kernels_are_cached_until_a_helper_changes(tmp_path):
    assert [run(tmp_path, factor) for factor in (2, 2, 3)] == ["compiling 32.0\n", "32.0\n", "compiling 48.0\n"]


def test_kernels_run_on_a_generic_processor_where_no_cache_can_be_written(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would go")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    assert run(tmp_path, 2, NUMBA_CPU_NAME="generic", **places) == "compiling 32.0\n"
