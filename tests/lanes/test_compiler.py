import os
import subprocess
import sys
from pathlib import Path

import pytest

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


def start(folder, factor, prelude="", **environment):
    if not (folder / "helper.py").exists() or factor is not None:
        (folder / "helper.py").write_text(HELPER.format(factor))
    (folder / "program.py").exists() or (folder / "program.py").write_text(PROGRAM)
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = {**inherited, "PYTHONPATH": str(Path(turbo_eq.__file__).parents[1]), **environment}
    command = [sys.executable, "-B", "-c", f"{prelude}\nimport program"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def run(*arguments, **environment):
    return "".join(start(*arguments, **environment).communicate())


def test_kernels_are_cached_until_a_helper_changes(tmp_path):
    assert [run(tmp_path, factor) for factor in (2, 2, 3)] == ["compiling 32.0\n", "32.0\n", "compiling 48.0\n"]


def test_kernels_run_on_a_generic_processor_where_no_cache_can_be_written(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would go")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    assert run(tmp_path, 2, NUMBA_CPU_NAME="generic", **places) == "compiling 32.0\n"


def test_a_damaged_entry_is_compiled_again(tmp_path):
    run(tmp_path, 2)
    (entry,) = tmp_path.glob("__pycache__/*.nbc")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:2000] + bytes(200) + whole[2200:]):
        entry.write_bytes(damaged)
        assert run(tmp_path, 2) == "compiling 32.0\n"


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_cache_over_its_quota_costs_only_time(tmp_path):
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    said = run(tmp_path, 2, quota)
    assert said.startswith("compiling 32.0\n")
    assert "cannot be kept (File too large)" in said
    assert [path.suffix for path in tmp_path.glob("__pycache__/*")] in ([], [".lock"])
    elsewhere = {"NUMBA_CACHE_DIR": str(tmp_path / "roomy")}
    assert [run(tmp_path, 2, **elsewhere) for _ in range(2)] == ["compiling 32.0\n", "32.0\n"]


def test_processes_that_start_together_compile_once_for_each_processor(tmp_path):
    together = "import turbo_eq.lanes.layout; print(flush=True); input()"
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    processes = [start(tmp_path, None, together, **each) for each in ({}, {}, {"NUMBA_CPU_NAME": "generic"})]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    *alike, generic = ("".join(process.communicate()) for process in processes)
    assert (sorted(alike), generic) == (["32.0\n", "compiling 32.0\n"], "compiling 32.0\n")
    assert len({path.read_bytes() for path in tmp_path.glob("__pycache__/*.nbc")}) == 2


def test_without_the_compiler_there_is_one_message():
    command = [sys.executable, "-m", "turbo_eq", "ber", "--symbols", "64", "--ebn0", "3", "--frames", "1"]
    refused, advised = (
        subprocess.run(command, env={**os.environ, "NUMBA_DISABLE_JIT": value}, capture_output=True, text=True)
        for value in "10"
    )
    assert (refused.returncode, advised.returncode) == (2, 0)
    assert refused.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")
    assert refused.stderr.count("\n") == 1
