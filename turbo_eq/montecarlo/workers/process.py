"""The program of a worker process. It ends as soon as its parent does, however that happens."""

import ctypes
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from turbo_eq.inputs.errors import InputError
from turbo_eq.montecarlo.workers import tasks
from turbo_eq.montecarlo.workers.briefing import Briefing
from turbo_eq.montecarlo.workers.echo import recording
from turbo_eq.montecarlo.workers.wire import GREETING, Order, Reply, Wire, framed

_PR_SET_PDEATHSIG = 1


def main() -> None:
    """Answer each briefing and each task. None ends a run."""
    if sys.platform == "linux":  # this works even while a user's extension holds the GIL
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    wire, inbox = _private_wire(), queue.SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(wire, inbox), daemon=True).start()
    with suppress(OSError):
        wire.send(GREETING)
        while True:
            _serve(wire, inbox)
            tasks.forget()
    os._exit(0)


def _serve(wire: Wire, inbox: queue.SimpleQueue[Any]) -> None:
    """One run."""
    job: Any = None
    while (message := inbox.get()) is not None:
        outcome = failure = None
        with recording() as echo:
            try:
                if isinstance(message, Briefing):
                    job = message.follow()
                else:
                    outcome = tasks.run_task(job, *message)
            except BaseException as error:
                failure = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}."
        wire.send(framed(Reply(outcome, failure, echo)))


def _listen(wire: Wire, inbox: queue.SimpleQueue[Any]) -> None:
    number, stopped = None, threading.Event()
    try:
        while True:
            if not isinstance(message := wire.receive(), Order):
                inbox.put(message)
            elif message.task:
                number, stopped = message.number, threading.Event()
                inbox.put((message.task, stopped))
            elif message.number == number:
                stopped.set()
    finally:
        os._exit(0)


def _private_wire() -> Wire:
    """Take the pipes away from standard input and output, which any library may use."""
    wire = Wire(os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0))
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    return wire
