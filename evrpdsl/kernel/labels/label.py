"""The records of a label search."""

from typing import Annotated

from evrpdsl.kernel import spec
from evrpdsl.kernel.native import Floats1, Longs1, Pool, Record, viewer
from evrpdsl.kernel.records import RouteStop
from evrpdsl.kernel.routines.heap import Heap


class Label(Record):
    """One way to have come as far as a stop."""

    cost: float  # without the price of the route's duration
    time: float  # of leaving, at the earliest
    level: float  # of the battery
    if spec.DURATION_MATTERS:
        busy: float  # the duration so far, were there no waiting
        latest_start: float  # of the route
    if spec.SOFT_DEADLINES:
        wanted_start: float  # the same, if no start is to cost more than the waiting that it saves
    if spec.PARTIAL_CHARGING:
        source: int  # the charger whose amount is still open
        left: float  # the level on leaving it, as far as that is settled
        top: float  # the level that charging more there could give
        ready: float  # as `time`, with no waiting since then
        passes: bool  # it charges nothing here, and leaves `source` open
        source_left: float  # at a charger: the level with which the former `source` was left
    if spec.CHARGING_DELAYS:
        spare: float  # the delay by further charging that no visit since the source pays for
        delay_price: float  # the least that they pay for each unit beyond it
    if spec.OVERLAPS:
        overlap: float  # further charging at the source that loading or a pause would cover
    if spec.BREAKS:
        driven: Annotated[Floats1, spec.BREAKS]  # since the last pause that each rule counts
        worked: Annotated[Floats1, spec.BREAKS]
        pending: int  # a mask of the breaks with a window that are still to be taken
        pauses_before: int  # as taken at this stop; see `RouteStop`
        pauses_after: int
        is_real: bool  # it is the simulation's: its times are settled, and its pauses are noted
    states: Annotated[Floats1, spec.STATES]

    # The algebra reads none of these. They are the search's own.
    parent: int
    index: int  # of the stop
    position: int
    row: int
    site: int
    window: int
    speed: float
    chain: int  # stations in a row, up to here
    last_charge: int  # the label of the latest stop at a station
    next_settled: int


class Labelling(Record):
    labels: Pool[Label]  # the one after `room` is the simulation's
    count: int
    room: int
    budget: int  # with more labels than this, the search is in a hurry
    leeway: float  # by how much a label's cost may overstate that of its stops
    by_station: bool  # each station is a step of its own, since whole detours do not tell all
    heap: Heap
    scratch: Pool[RouteStop]
    tried: Longs1  # hashes of the choices of stops that have been scheduled
    tried_count: int


labelling_at = viewer(Labelling)
