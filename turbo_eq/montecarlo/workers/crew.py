"""The worker processes of this Python session. They are kept from one run to the next.

Each is a new interpreter that imports only turbo-eq, so a script needs no main guard and nothing is forked. A thread
of this process starts it, speaks for it, and ends it. Pools from libraries would not do: they cannot say which worker
is ready, send a job once to each, or stop a task, and their workers outlive a parent that is killed.
"""

import atexit
import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from turbo_eq.montecarlo.workers.blas import ONE_THREAD
from turbo_eq.montecarlo.workers.wire import GREETING, Wire

IDLE_SECONDS = 60.0

# It imports this very copy of the package, whichever one the path would lead to by now.
_PROGRAM = """# turbo-eq worker
import sys
package, *sys.path[:] = sys.argv[1:]
from importlib import util
spec = util.spec_from_file_location("turbo_eq", package)
sys.modules["turbo_eq"] = util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["turbo_eq"])
from turbo_eq.montecarlo.workers.process import main
main()
"""
_PACKAGE = str(Path(__file__).absolute().parents[2] / "__init__.py")


class Worker:
    """A process. It has a session of its own, so that Ctrl-C reaches only the run, which then stops it."""

    def __init__(self) -> None:
        flags = ["-O"] * sys.flags.optimize + ["-B"] * sys.dont_write_bytecode
        process: Any = subprocess.Popen(
            [sys.executable, *flags, "-c", _PROGRAM, _PACKAGE, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.process, self.wire = process, Wire(process.stdout, process.stdin)

    def await_greeting(self) -> None:
        """Anything before it was printed while Python started."""
        if not any(line.endswith(GREETING) for line in self.process.stdout):
            raise ChildProcessError(f"it ended with status {self.process.wait()}")

    def end(self) -> int:
        """Its exit status."""
        self.process.kill()
        return self.process.wait()


class Employer(Protocol):
    def employ(self, worker: Worker) -> None:
        """Use a worker for as long as there is work. End it if it is of no use to the next run."""

    def do_without(self, cause: str) -> None:
        """A worker could not be started."""


class Crew:
    def __init__(self) -> None:
        self.size = 0
        """The workers that run or are starting."""
        self.missed_seconds = 0.0
        """For how long runs have counted with too few, since some were last started."""
        self._workers: set[Worker] = set()
        self._vacancies: deque[Employer] = deque()
        self._changed = threading.Condition()
        self._dismissed = False

    def offer(self, employer: Employer, places: int) -> None:
        """Each place goes to a worker, as soon as one is free."""
        with self._changed:
            self._vacancies.extend([employer] * places)
            self._changed.notify(places)

    def withdraw(self, employer: Employer) -> None:
        with self._changed:
            self._vacancies = deque(each for each in self._vacancies if each is not employer)

    def grow(self, size: int, employer: Employer) -> None:
        """Start workers up to this number, without waiting for them."""
        with self._changed:
            self.missed_seconds = 0.0
            while self.size < size:
                try:
                    threading.Thread(target=self._keep, args=(employer,), name="worker's keeper", daemon=True).start()
                except RuntimeError:  # the system's limit
                    break
                self.size += 1

    def dismiss(self) -> None:
        """End all workers, for good."""
        with self._changed:
            self._dismissed, workers = True, list(self._workers)
            self._changed.notify_all()
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.end()

    def disown(self) -> None:
        """In a forked child, let go of the parent's pipes: a worker learns of its parent's end when they close."""
        for worker in self._workers:
            worker.process.stdin.close()
            worker.process.stdout.close()
            worker.process.returncode = 0
        vars(self).update(vars(Crew()))

    def _keep(self, asking: Employer | None) -> None:
        """A worker's whole life. Linux ends a worker with the thread that started it, so that is this one."""
        worker = cause = None
        try:
            worker = Worker()
            with self._changed:
                self._workers.add(worker)
            worker.await_greeting()
            asking = None
            while self._work_once(worker):
                pass
        except (OSError, TypeError) as error:  # an embedded Python may have no executable
            cause = str(error)
        finally:
            with self._changed:
                self.size -= 1
                self._workers.discard(worker)  # type: ignore[arg-type]
            if worker:
                worker.end()
                with suppress(OSError), worker.process.stdin, worker.process.stdout:
                    pass
        if asking and cause:
            asking.do_without(cause)

    def _work_once(self, worker: Worker) -> bool:
        with self._changed:
            wanted = self._changed.wait_for(lambda: self._vacancies or self._dismissed, IDLE_SECONDS)
            if not wanted or self._dismissed or worker.process.poll() is not None:
                self._changed.notify()
                return False
            employer = self._vacancies.popleft()
        employer.employ(worker)
        return worker.process.poll() is None


CREW = Crew()
atexit.register(CREW.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CREW.disown)
