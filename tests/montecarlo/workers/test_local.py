"""Worker processes, as a run in this process sees them. They are started once, and kept from test to test."""

import logging
import os
import re
import sys
import threading
import time
import warnings

import numpy as np
import pytest
import threadpoolctl

import turbo_eq as te
from tests.api.support import MATCHED_FILTER, SMALL, counts, exactly, simulate
from tests.inputs.parts.support import imported, write
from turbo_eq.link import runner
from turbo_eq.montecarlo.workers import crew, local, machine, wire
from turbo_eq.montecarlo.workers.pools import THREAD_NAME
from turbo_eq.montecarlo.workers.tickets import Line

pytestmark = pytest.mark.filterwarnings("error")
ONE_POINT = {"ebn0_db": 4, "iterations": 1}


class ProcessesFirst(Line):
    """Threads get only what the processes hand back or leave."""

    cores = 0

    def __init__(self, _cores):
        super().__init__(self.cores)

    def share(self, ticket):
        pass

    def close(self, **which):
        super().close(**which)
        self.count_processes(-100)


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(local, "ENGAGE_SECONDS", 1e-9)
    monkeypatch.setattr(local, "START_SECONDS", 0)


@pytest.fixture
def in_processes(eager, monkeypatch):
    """Runs a user's equalizer with the processes alone, or on one thread."""

    def run(equalizer, frames=32, *, workers=2):
        with monkeypatch.context() as patch:
            if workers > 1:
                patch.setattr(local, "Line", ProcessesFirst)
            return counts(exactly(frames, equalizers=equalizer, workers=workers, **ONE_POINT))

    yield run
    for thread in threading.enumerate():  # after an error, one may still be in its batch, and warn in the next test
        if thread.name == THREAD_NAME:
            thread.join()


@pytest.fixture
def new_crew(monkeypatch):
    monkeypatch.setattr(local, "CREW", fresh := crew.Crew())
    yield fresh
    fresh.dismiss()


def doing(statement, before=""):
    """The matched filter, which first does this."""
    head = f"import os, sys, threadpoolctl, warnings\nPARENT = os.getpid()\n{before}\n"
    return head + MATCHED_FILTER.replace("        filtered =", f"        {statement}\n        filtered =")


def meeting(folder):
    """`meet()` holds this process up until a worker has called it too. It returns whether it ran in this one."""
    return f"""
import time
def meet(mark=pathlib.Path({str(folder / "met")!r})):
    if os.getpid() != PARENT:
        mark.touch()
    while not mark.exists():
        time.sleep(0.01)
    return os.getpid() == PARENT
"""


def test_processes_give_the_counts_of_one_thread(eager, monkeypatch):
    expected = counts(simulate(workers=1))
    monkeypatch.setattr(local, "SHORTEST_TASK", 0.002)
    with monkeypatch.context() as patch:
        patch.setattr(local, "Line", ProcessesFirst)
        assert counts(simulate(workers=2)) == expected
    assert counts(simulate(workers=2)) == expected


def test_a_tiny_run_starts_no_process_and_a_longer_one_waits_for_none(new_crew, monkeypatch):
    monkeypatch.setattr(local, "START_SECONDS", 1e6)
    expected = counts(simulate(workers=64))
    assert new_crew.size == 0
    monkeypatch.setattr(local, "START_SECONDS", 0)
    monkeypatch.setattr(local, "ENGAGE_SECONDS", 1e-9)
    monkeypatch.setattr(crew, "_PROGRAM", "import sys; sys.stdin.read()")  # never ready
    assert counts(simulate(workers=3)) == expected
    assert new_crew.size == 2


def test_a_worker_that_is_slow_to_begin_is_overtaken(eager, in_processes, tmp_path, monkeypatch):
    in_processes("lmmse")
    monkeypatch.setattr(local, "GRACE_SECONDS", 0)
    with imported(tmp_path, doing("meet() or time.sleep(1e6)", meeting(tmp_path))) as module:
        options = {"equalizers": module.Matched(), **ONE_POINT}
        assert counts(exactly(64, workers=2, **options)) == counts(exactly(64, workers=1, **options))


def test_workers_are_kept_and_each_gets_a_big_link_once(in_processes, tmp_path, monkeypatch, capsys):
    with imported(tmp_path, doing("print(os.getpid())")) as module:
        in_processes(module.Matched())
    kept = {str(worker.process.pid) for worker in crew.CREW._workers}
    assert set(capsys.readouterr().out.split()) <= kept

    sizes, send = [], wire.Wire.send
    monkeypatch.setattr(wire.Wire, "send", lambda self, frame: sizes.append(len(frame)) or send(self, frame))
    monkeypatch.setattr(local, "Line", ProcessesFirst)
    link = te.Link(channel=np.random.default_rng(0).normal(size=(50_000, 5)), **SMALL)
    te.simulate(link, equalizers="lmmse", ebn0_db="0:1:9", iterations=1, frames=16, workers=2)
    assert sum(size > 1_000_000 for size in sizes) == 1
    assert sum(size < 500 for size in sizes) >= 10
    assert {str(worker.process.pid) for worker in crew.CREW._workers} == kept


def test_workers_run_the_code_in_memory_whatever_the_file_or_the_last_run_held(in_processes, tmp_path):
    source = doing("import lab_sibling; block = block * lab_sibling.level() * N")
    found = []
    for sign in (1, -1):
        with imported(tmp_path, source.replace("* N", "* abs(N)"), sign) as module:
            write(tmp_path, "lab_mine", "raise SystemExit", 0)
            found.append(in_processes(module.Matched()))
            assert found[-1] == in_processes(module.Matched(), workers=1)
    assert found[0] != found[1]


def test_workers_share_the_folder_and_the_environment_but_blas_has_one_thread(
    in_processes, tmp_path, monkeypatch, capsys
):
    in_processes("lmmse")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MY_SETTING", "now")
    threads = "max((each['num_threads'] for each in threadpoolctl.threadpool_info()), default=1)"
    facts = f"print(os.getcwd(), os.environ['MY_SETTING'], {threads}, te.__file__)"
    with imported(tmp_path, doing(facts)) as module, threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        for workers in (1, 2):
            in_processes(module.Matched(), 1, workers=workers)
            assert set(capsys.readouterr().out.splitlines()) == {f"{tmp_path.resolve()} now 1 {te.__file__}"}
        assert threadpoolctl.threadpool_info() == before


@pytest.mark.parametrize("workers", [1, 2])
def test_warnings_logs_and_errors_arrive_alike(workers, in_processes, tmp_path, caplog):
    noisy = doing("np.log(np.zeros(1)); logging.getLogger('mine').info('step %d', 7)")
    with imported(tmp_path, noisy) as module:
        with warnings.catch_warnings(record=True, action="default") as said, caplog.at_level(logging.INFO, "mine"):
            in_processes(module.Matched(), workers=workers)
        assert [(each.category, each.filename) for each in said] == [(RuntimeWarning, module.__file__)]
        assert caplog.messages == ["step 7"] * 32
        with pytest.raises(ValueError, match=r"Matched raised RuntimeWarning at line \d+ of .*lab_mine.py") as raised:
            in_processes(module.Matched(), workers=workers)
        assert isinstance(raised.value.__cause__, RuntimeWarning)


def test_a_worker_that_dies_costs_only_time(in_processes, tmp_path):
    once = f"os.getpid() == PARENT or os.path.exists({str(tmp_path / 'died')!r})"
    with imported(tmp_path, doing(f"{once} or (os.mkdir({str(tmp_path / 'died')!r}), os._exit(7))")) as module:
        with pytest.warns(UserWarning, match="A worker process ended with status 7"):
            found = in_processes(module.Matched())
        assert found == in_processes(module.Matched(), workers=1)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (doing("X", "X = threading.local()"), "Matched cannot be sent to other processes .*_local"),
        (doing("assert os.getpid() == PARENT"), "works here failed in a worker process: .*AssertionError"),
    ],
    ids=["unsent", "failing"],
)
def test_what_processes_cannot_run_falls_back_to_threads_with_a_word(source, said, in_processes, tmp_path):
    with imported(tmp_path, source) as module, warnings.catch_warnings(record=True, action="always") as warned:
        found = in_processes(module.Matched())
    assert re.search(f"{said}.* uses threads", str(warned[-1].message))
    with imported(tmp_path, doing("pass")) as module:
        assert found == in_processes(module.Matched())


def test_changes_to_global_variables_are_not_lost_in_silence(in_processes, tmp_path, monkeypatch):
    monkeypatch.setattr(ProcessesFirst, "cores", 1)  # a thread counts until the process comes
    with imported(tmp_path, doing("SEEN.append(meet())", meeting(tmp_path) + "SEEN = []")) as module:
        with pytest.warns(UserWarning, match="changes variables outside .* --workers 1"):
            in_processes(module.Matched())
        module.SEEN.clear()
        in_processes(module.Matched(), workers=1)
        assert len(module.SEEN) == 32


def test_workers_never_run_other_code_of_the_package(in_processes, monkeypatch):
    count = runner._count_errors
    monkeypatch.setattr(runner, "_count_errors", lambda *arrays: count(*arrays) or arrays[-1].fill(1))
    with pytest.warns(UserWarning, match=r"turbo_eq\.link\.runner differs from its file.* uses threads"):
        assert in_processes("lmmse")[0]["bit_errors"] == 32


def test_where_no_process_can_start_or_fit_threads_count(in_processes, new_crew, monkeypatch):
    expected = in_processes("lmmse", workers=1)
    monkeypatch.setattr(sys, "executable", os.devnull)
    with pytest.warns(UserWarning, match="could not be started.* uses threads"):
        assert in_processes("lmmse") == expected
    monkeypatch.setattr(machine, "usable_bytes", lambda: 3e8)
    with pytest.warns(UserWarning, match="no room for one.* uses threads"):
        assert in_processes("lmmse") == expected


def test_idle_workers_end(in_processes, new_crew, monkeypatch):
    monkeypatch.setattr(crew, "IDLE_SECONDS", 0.05)
    in_processes("lmmse")
    workers = list(new_crew._workers)
    for worker in workers:
        worker.process.wait(timeout=120)
    while new_crew.size:
        time.sleep(0.01)
    assert not new_crew._workers


def test_runs_in_two_threads_share_the_workers(eager):
    found = {}
    threads = [threading.Thread(target=lambda s=s: found.update({s: simulate(seed=s, workers=2)})) for s in (1, 2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [counts(found[seed]) for seed in (1, 2)] == [counts(simulate(seed=seed, workers=1)) for seed in (1, 2)]
