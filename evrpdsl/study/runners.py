"""Where jobs run: in this process, or in one process for each core."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Protocol

from attrs import frozen

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run import pipeline
from evrpdsl.run.options import Options
from evrpdsl.run.source import SpecSource

_released = threading.Event()  # in a worker process: its parent wants no more


@frozen
class Job:
    subject: SpecSource | Problem
    options: Options
    starts: tuple[Plan, ...] = ()

    def problem(self) -> Problem:
        return self.subject.compile() if isinstance(self.subject, SpecSource) else self.subject

    def run(self, monitor: Monitor) -> Plan:
        return pipeline.solve(self.problem(), self.options, monitor, self.starts)


class Runner(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs run at once."""

    def results(self, jobs: Sequence[Job], monitor: Monitor) -> Iterator[tuple[int, Plan]]:
        """Each job's index and plan, as it ends. After `monitor.stop`, some may be missing."""


class InProcess:
    slots = 1

    def results(self, jobs: Sequence[Job], monitor: Monitor) -> Iterator[tuple[int, Plan]]:
        for index, job in enumerate(jobs):
            if not monitor.stop.is_set():
                yield index, job.run(Monitor(stop=monitor.stop, announce=monitor.announce))


@frozen
class Processes:
    pool: ProcessPoolExecutor
    slots: int

    def results(self, jobs: Sequence[Job], monitor: Monitor) -> Iterator[tuple[int, Plan]]:
        try:
            with _interrupts_held():
                pending = {self.pool.submit(_run_for_parent, job): k for k, job in enumerate(jobs)}
            while pending and not monitor.stop.is_set():
                for future in wait(pending, 0.1, FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        except BrokenProcessPool:
            if not monitor.stop.is_set():
                raise SpecError.at(
                    None,
                    "a worker process was ended, perhaps for lack of memory",
                    "finished runs are saved: run the command again, with fewer --workers",
                ) from None


@contextlib.contextmanager
def local_runner(slots: int) -> Iterator[Runner]:
    if slots == 1:
        yield InProcess()
        return
    context = multiprocessing.get_context("spawn")  # a fork would copy the locks of live threads
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(slots, context, initializer=_serve_parent, initargs=(lifeline,))
    try:
        yield Processes(pool, slots)
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started meanwhile cannot be hit by Ctrl-C before they are ready to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve_parent(lifeline: Connection) -> None:
    """Leave signals to the parent; stop work when it lets go of the line, and end if it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # standard output is for the parent's results
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        with contextlib.suppress(OSError):
            lifeline.poll(None)
        _released.set()
        parent.join()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _run_for_parent(job: Job) -> Plan:
    return job.run(Monitor(stop=_released))
