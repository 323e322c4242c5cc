import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from tests.api.support import MATCHED_FILTER, counts, exactly
from tests.inputs.parts.support import imported, write

NESTED = """
import turbo_eq as te
from turbo_eq.montecarlo.workers import crew, local, machine
local.ENGAGE_SECONDS, local.START_SECONDS, machine.usable_cores = 1e-9, 0, lambda: 2
te.simulate(te.Link(symbols=64), equalizers="lmmse", ebn0_db=4, frames=2000)
raise LookupError(f"{crew.CREW.size} workers")
"""


@pytest.fixture(scope="module")
def executor():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_an_executors_processes_run_the_code_in_memory(executor, tmp_path):
    with imported(tmp_path, MATCHED_FILTER) as module:
        write(tmp_path, "lab_mine", MATCHED_FILTER.replace("self.gain *", "-self.gain *"), 0)
        options = {"equalizers": module.Matched(), "ebn0_db": 4, "iterations": 1}
        assert counts(exactly(32, executor=executor, **options)) == counts(exactly(32, workers=1, **options))


def test_a_run_inside_the_users_own_pool_starts_no_more_processes(executor):
    assert str(executor.submit(exec, NESTED, {}).exception()) == "0 workers"
