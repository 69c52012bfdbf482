"""The Python interface: load a spec, then solve it, verify a plan or take its Pyomo model."""

import signal
import time
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from evrpdsl.model.plan import Plan, with_reports
from evrpdsl.model.solution import Monitor
from evrpdsl.run.options import Options
from evrpdsl.run.plans import check_plan, plan_from
from evrpdsl.run.signals import stop_on_signals
from evrpdsl.run.source import SpecSource, read_source

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

FilePath: TypeAlias = str | PathLike[str]
PlanLike: TypeAlias = Plan | Mapping[str, Any] | FilePath


class Problem:
    """A checked spec with its data. `load` and `loads` make one."""

    def __init__(self, source: SpecSource) -> None:
        began = time.perf_counter()
        self._model = source.compile()
        self._reading_seconds = time.perf_counter() - began

    def __repr__(self) -> str:
        return f"<evrpdsl.Problem {self.name!r}>"

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def params(self) -> dict[str, str]:
        """The value of each `param`, as `params=` takes it."""
        return dict(self._model.parameters)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What looks wrong in the spec or its tables without being an error."""
        return tuple(str(note) for note in self._model.notes if note.severity == "warning")

    def solve(
        self,
        *,
        method: str | None = None,
        time: float | str | None = None,
        iterations: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        start: PlanLike | None = None,
        solver: str | None = None,
        weights: Sequence[float] | None = None,
        lock: Iterable[int] | None = None,
        now: float | str | None = None,
    ) -> Plan:
        """Find a verified plan; without one, the result's `status` and `reasons` say why.

        An argument left out takes its value from the spec's `solve` block. Ctrl-C ends the run
        and returns the best plan so far.
        """
        from evrpdsl.run.pipeline import solve
        from evrpdsl.run.replanning import EarlierPlan, go_on, require_start

        options = Options(
            method=method,
            time=time,
            iterations=iterations,
            seed=seed,
            workers=workers,
            solver=solver,
            weights=weights,
        )
        require_start(start, lock, now)
        earlier = None if start is None else EarlierPlan(plan_from(start), lock, now)
        monitor = Monitor()
        with stop_on_signals(monitor.stop, signal.SIGINT):
            plan = go_on(solve, self._model, options, monitor, earlier, self._reading_seconds)
        return self._reportable(plan)

    def verify(self, plan: PlanLike) -> Plan:
        """Work out every number of a plan again; the result lists its `violations`.

        A plan that gives only the stops' ids has its schedule completed.
        """
        return self._reportable(check_plan(self._model, plan_from(plan)))

    def _reportable(self, plan: Plan) -> Plan:
        from evrpdsl.report.formats import Reports

        return with_reports(plan, Reports(self._model))

    def to_pyomo(self) -> "ConcreteModel":
        """The MILP as a new Pyomo model."""
        from evrpdsl import milp

        return milp.build(self._model)


def load(
    path: FilePath,
    *,
    params: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] = (),
    format: str | None = None,
) -> Problem:
    """Read a spec or a benchmark file, raising `SpecError` if anything in it is wrong.

    `params` overrides `param` values. `tables` maps a file name in the spec to a data frame or a
    list of dicts that stands in for it.
    """
    return Problem(read_source(Path(path), format).given(params, tables, plugins))


def loads(
    text: str,
    *,
    params: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] = (),
    folder: FilePath | None = None,
) -> Problem:
    """As `load`, from a spec's text. Files it names are in `folder`, by default the current one."""
    source = SpecSource(text=text, name="<spec>", folder=Path(folder or ".").absolute())
    return Problem(source.given(params, tables, plugins))
