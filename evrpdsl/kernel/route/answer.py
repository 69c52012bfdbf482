"""Writing the best stops so far into the query."""

from evrpdsl.kernel import columns, spec
from evrpdsl.kernel.native import copy_record, inlined
from evrpdsl.kernel.records import STATION, Worker


@inlined
def keep(worker: Worker) -> None:
    query = worker.query
    for measure in range(spec.MEASURES):
        query.measures[measure] = worker.measures[measure]
    spec.mark_absent(worker)
    query.site_count = 0
    for index in range(1 if spec.STATIONS else max(1, worker.stop_count - 1), worker.stop_count):
        if worker.stops[index].row < worker.network.site_count:
            query.sites[query.site_count] = worker.stops[index].site
            query.site_count += 1
    if spec.STATIONS and spec.TIMED:
        query.overhead = _time_for_stations(worker)
    if spec.COORDINATED and query.tracing:
        _trace(worker)
    if worker.recording:
        worker.record_count = worker.stop_count
        for index in range(worker.stop_count):
            copy_record(worker.record[index], worker.stops[index])


@inlined
def _time_for_stations(worker: Worker) -> float:
    """At top speed, and without waiting."""
    time, task_site = 0.0, worker.stops[0].site
    for index in range(1, worker.stop_count):
        before, stop = worker.stops[index - 1], worker.stops[index]
        if stop.kind == STATION or before.kind == STATION:
            time += worker.vehicle.time[before.site, stop.site]
        if stop.kind == STATION:
            time += stop.departure - stop.start
        else:
            if before.kind == STATION:
                time -= worker.vehicle.least_time[task_site, stop.site]
            task_site = stop.site
    return time


@inlined
def _trace(worker: Worker) -> None:
    worker.query.stop_count = worker.stop_count
    for index in range(worker.stop_count):
        stop, row = worker.stops[index], worker.query.stops[index]
        is_task, charges = stop.row >= worker.network.site_count, stop.kind == STATION
        row[columns.SITE], row[columns.POSITION] = stop.site, stop.position if is_task else 0
        row[columns.ARRIVAL], row[columns.START] = stop.arrival, stop.start
        row[columns.DEPARTURE], row[columns.BATTERY] = stop.departure, stop.level
        row[columns.AMOUNT] = stop.amount if charges else 0.0
        row[columns.CHARGE_TIME] = stop.charge_time if charges else 0.0
        for dimension in range(spec.DIMENSIONS):
            aboard = worker.load[stop.position, dimension] if stop.position < worker.last else 0.0
            row[columns.LOAD + dimension] = aboard
