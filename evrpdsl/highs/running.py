"""One call of HiGHS, on a thread of its own where signals and progress must stay live."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.model.solution import Status

Reporter: TypeAlias = Callable[[float | None, float | None], None]  # the best value, and the bound
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 0.4  # HiGHS hears no interrupt during presolve or a sub-MIP


@frozen(eq=False)
class Result:
    """`point` is None unless the status is optimal or feasible. Only a solved LP has duals."""

    status: Status
    value: float | None = None
    bound: float | None = None
    point: Floats | None = None
    duals: Floats | None = None  # by row: a reduced cost is the cost less `duals @ column`
    reduced_costs: Floats | None = None
    ending: str = ""  # HiGHS's own words, for messages


def read_result(highs: Any, is_mip: bool) -> Result:
    from highspy import HighsModelStatus, kSolutionStatusFeasible

    status, info = highs.getModelStatus(), highs.getInfo()
    ending = highs.modelStatusToString(status)
    if status == HighsModelStatus.kInfeasible:
        return Result("infeasible", ending=ending)
    has_bound = is_mip and info.mip_node_count > 0 and math.isfinite(info.mip_dual_bound)
    bound = info.mip_dual_bound if has_bound else None
    if info.primal_solution_status != kSolutionStatusFeasible:
        return Result("unknown", bound=bound, ending=ending)
    solution, value = highs.getSolution(), info.objective_function_value
    point = np.array(solution.col_value)
    if status != HighsModelStatus.kOptimal:
        return Result("feasible", value, bound, point, ending=ending)
    if is_mip:
        return Result("optimal", value, value, point, ending=ending)
    duals, reduced_costs = np.array(solution.row_dual), np.array(solution.col_dual)
    return Result("optimal", value, value, point, duals, reduced_costs, ending)


class WatchedRun:
    """Callbacks keep the best point, in case HiGHS must be left to end alone."""

    def __init__(self, highs: Any, is_mip: bool) -> None:
        self._highs, self._is_mip = highs, is_mip
        self._value: float | None = None
        self._point: Floats | None = None
        self._bound: float | None = None
        self._cancelled = False
        self.thread = threading.Thread(target=self._work, name="HiGHS")

    def run(self, seconds: float, stop: Callable[[], bool], progress: Reporter | None) -> Result:
        deadline = time.monotonic() + seconds
        self.thread.start()
        try:
            self.thread.join(_POLL_SECONDS)
            while self.thread.is_alive() and time.monotonic() < deadline and not stop():
                if progress:
                    progress(self._value, self._bound)
                self.thread.join(_POLL_SECONDS)
        finally:
            if self.thread.is_alive():
                self._cancelled = True
                self._highs.setOptionValue("time_limit", 0.0)  # presolve and the LP do read this
        self.thread.join(_PATIENCE_SECONDS)
        if self.thread.is_alive():
            status: Status = "unknown" if self._point is None else "feasible"
            return Result(status, self._value, self._bound, self._point, ending="Interrupted")
        return read_result(self._highs, self._is_mip)

    def _work(self) -> None:
        highs = self._highs
        if self._is_mip:
            highs.cbMipImprovingSolution.subscribe(self._keep)
            highs.cbMipInterrupt.subscribe(self._poll)
        highs.run()
        if self._is_mip:
            highs.cbMipImprovingSolution.unsubscribe(self._keep)
            highs.cbMipInterrupt.unsubscribe(self._poll)
        type(highs).resetGlobalScheduler(False)  # it belongs to this thread

    def _keep(self, event: Any) -> None:
        if not self._cancelled:
            found = event.data_out
            self._value, self._point = found.objective_function_value, np.array(found.mip_solution)

    def _poll(self, event: Any) -> None:
        event.interrupt(self._cancelled)
        if not self._cancelled and math.isfinite(event.data_out.mip_dual_bound):
            self._bound = event.data_out.mip_dual_bound
