"""Writing the best stops so far into the query."""

from evrpdsl.kernel import columns, spec
from evrpdsl.kernel.native import copy_record, inlined
from evrpdsl.kernel.records import RELOAD, STATION, Worker


@inlined
def keep(worker: Worker) -> None:
    query = worker.query
    for measure in range(spec.MEASURES):
        query.measures[measure] = worker.measures[measure]
    spec.mark_absent(worker)
    query.site_count = 0
    first = 1 if spec.STATIONS or spec.TRIPS else max(1, worker.stop_count - 1)
    for index in range(first, worker.stop_count):
        if worker.stops[index].row < worker.network.site_count:
            query.sites[query.site_count] = worker.stops[index].site
            query.site_count += 1
    if spec.TRIPS:
        query.trip_count = worker.trip_count
        for number in range(worker.trip_count):
            trip = worker.trips[number]
            query.trip_firsts[number], query.trip_depots[number] = trip.first_task, trip.depot
    if (spec.STATIONS or spec.TRIPS) and spec.TIMED:
        query.overhead = _overhead(worker)
    if spec.COORDINATED and query.tracing:
        _trace(worker)
    if worker.recording:
        _record(worker)


@inlined
def _record(worker: Worker) -> None:
    worker.record_count = worker.stop_count
    for index in range(worker.stop_count):
        worker.stops[index].share = worker.positions[worker.stops[index].position].share
        copy_record(worker.record[index], worker.stops[index])
    if spec.BREAKS:
        worker.recorded_pause_count = worker.pause_count
        for index in range(worker.pause_count):
            copy_record(worker.recorded_pauses[index], worker.pauses[index])


@inlined
def _overhead(worker: Worker) -> float:
    """The time that stations and reloads add: at top speed, and without waiting."""
    time, task_site, was_extra = 0.0, worker.stops[0].site, False
    for index in range(1, worker.stop_count):
        stop = worker.stops[index]
        is_extra = stop.kind in (STATION, RELOAD)
        if is_extra or was_extra:
            time += worker.vehicle.time[stop.origin, stop.site]
        if is_extra:
            time += stop.departure - stop.start
        else:
            if was_extra:
                time -= worker.vehicle.least_time[task_site, stop.site]
            task_site = stop.site
        was_extra = is_extra
    return max(time, 0.0)


@inlined
def _trace(worker: Worker) -> None:
    worker.query.stop_count = worker.stop_count
    for index in range(worker.stop_count):
        stop, row = worker.stops[index], worker.query.stops[index]
        is_task, charges = stop.row >= worker.network.site_count, stop.is_charge
        row[columns.SITE], row[columns.POSITION] = (
            stop.site,
            worker.positions[stop.position].task if is_task else 0,
        )
        row[columns.ARRIVAL], row[columns.START] = stop.arrival, stop.start
        row[columns.DEPARTURE], row[columns.BATTERY] = stop.departure, stop.level
        row[columns.AMOUNT] = stop.amount if charges else 0.0
        row[columns.CHARGE_TIME] = stop.charge_time if charges else 0.0
        for dimension in range(spec.DIMENSIONS):
            aboard = worker.load[stop.position, dimension] if stop.position < worker.last else 0.0
            row[columns.LOAD + dimension] = aboard
