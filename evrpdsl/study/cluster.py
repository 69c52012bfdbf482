"""Jobs on a Dask cluster. Each carries its lowered problem, since workers share no disk."""

import contextlib
import logging
import math
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

from evrpdsl._version import __version__
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.plan import Plan
from evrpdsl.model.solution import Monitor
from evrpdsl.study.runners import Job, Runner

_CONNECT_SECONDS = 3
_SECONDS_WITHOUT_WORKERS = 20.0
_HANDOVER_SECONDS = 2.0  # for running jobs to return their best plans after Ctrl-C
_stops: dict[str, threading.Event] = {}  # on a worker: by the name of a client's session


@contextlib.contextmanager
def cluster_runner(address: str) -> Iterator[Runner]:
    try:
        from distributed import Client
    except ImportError:
        cure = 'install the extra, from the checkout: pip install ".[cluster]"'
        raise SpecError.at(None, "--cluster needs Dask, which is not installed", cure) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its logs hold tracebacks
    try:
        if not address.strip():
            raise ValueError  # Dask would start a cluster of its own
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError):
        raise SpecError.at(
            None,
            f"no Dask scheduler answers at `{address}`",
            "give the address that `dask scheduler` prints, in the form tcp://HOST:PORT",
        ) from None
    with client:
        cluster = _Cluster(client, address)
        try:
            yield cluster
        finally:
            cluster.ask_to_stop()


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._session = uuid.uuid4().hex

    @property
    def slots(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def results(self, jobs: Sequence[Job], monitor: Monitor) -> Iterator[tuple[int, Plan]]:
        waiting = list(enumerate(jobs))[::-1]
        running: dict[Any, int] = {}
        staffed, deadline = time.monotonic(), math.inf
        while (waiting or running) and time.monotonic() < deadline:
            if monitor.stop.is_set() and deadline == math.inf:
                waiting, deadline = [], time.monotonic() + _HANDOVER_SECONDS
                self.ask_to_stop()
            slots = self._count_slots()
            staffed = time.monotonic() if slots else staffed
            if time.monotonic() - staffed > _SECONDS_WITHOUT_WORKERS:
                raise self._failure("has no workers", f"start some: dask worker {self._address}")
            while waiting and len(running) < 2 * slots:  # each job holds its matrices
                index, job = waiting.pop()
                running[self._submit(job)] = index
            for future in [future for future in running if future.done()]:
                yield running.pop(future), self._result(future)
            time.sleep(0.05)

    def ask_to_stop(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone, and then nothing runs
            self._client.run(_stop, self._session, on_error="ignore", callback_timeout=1)

    def _count_slots(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except OSError:
            pass
        raise self._failure("no longer answers", "finished runs of a sweep are saved; run it again")

    def _submit(self, job: Job) -> Any:
        import cloudpickle

        # As bytes, so that the scheduler need not understand it.
        packed = cloudpickle.dumps(evolve(job, subject=job.problem()))
        return self._client.submit(_run, packed, self._session, __version__, pure=False)

    def _result(self, future: Any) -> Plan:
        try:
            plan: Plan = future.result()
        except SpecError:
            raise
        except Exception as error:
            cure = f"each worker needs evrpdsl {__version__}, on the same version of Python"
            raise self._failure(f"could not finish a run: {error!r}", cure) from None
        return plan

    def _failure(self, fault: str, cure: str) -> SpecError:
        return SpecError.at(None, f"the cluster at `{self._address}` {fault}", cure)


def _run(packed: bytes, session: str, version: str) -> Plan:
    import cloudpickle

    if version != __version__:
        raise SpecError.at(None, f"a worker has evrpdsl {__version__}, and this is {version}")
    job: Job = cloudpickle.loads(packed)
    return job.run(Monitor(stop=_stops.setdefault(session, threading.Event())))


def _stop(session: str) -> None:
    _stops.setdefault(session, threading.Event()).set()
