"""The second driver of `kernel.labels`: it takes labels wherever the pricing graph leads."""

import numpy as np

from evrpdsl.branch_and_price.algebra import departures
from evrpdsl.branch_and_price.algebra.departures import ReadyPiece
from evrpdsl.branch_and_price.algebra.question import COMPARE, EXTEND, START, Question
from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, extension
from evrpdsl.kernel.labels.dominance import dominates
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.labels.stops import set_stop
from evrpdsl.kernel.native import Pool, Record, copy_record, inlined, viewer
from evrpdsl.kernel.records import NOWHERE, RELOAD, TIE, RouteStop, Worker
from evrpdsl.kernel.routines.cost_bounds import retune

IMPOSSIBLE = 1e20  # no true cost comes near; a shortfall is weighted so as to pass it


class Memory(Record):
    question: Question
    labels: Pool[Label]
    stops: Pool[RouteStop]
    # For fleets whose labels are pieces of a function of the start; see `departures`.
    pieces: Pool[ReadyPiece]
    last_start: float  # no later one is of use
    duration_is_free: bool  # it only has a price, and no rule reads it


memory_at = viewer(Memory)


@inlined
def answer(worker: Worker) -> float:
    """Whether one label dominates, or a lower bound on the cost of the new label's route."""
    memory = memory_at(worker.driver)
    question, label = memory.question, memory.labels[memory.question.label]
    if question.kind == COMPARE:
        return 1.0 * _dominates(worker, memory, question)
    if question.kind == EXTEND:
        copy_record(label, memory.labels[question.other])
        possible = question.row < 0 or _extend(worker, memory, label)
    elif question.kind == START:
        possible = _start(worker, memory, label)
    else:
        retune(worker)
        return 0.0
    if not possible:
        return np.inf
    if question.is_end:
        question.cost = least = extension.final_cost(worker, label)
    else:
        question.cost, least = label.cost, extension.cost_so_far(worker, label, question.time_ahead)
        if _has_pieces(worker):  # it can dominate only labels for which this is no less
            question.cost -= worker.vehicle.duration_price * memory.pieces[question.label].last
    question.time = label.time
    question.level = battery.highest(label) if spec.BATTERY else 0.0
    return least if least < IMPOSSIBLE else np.inf


@inlined
def _has_pieces(worker: Worker) -> bool:
    if spec.BATTERY or spec.CHOOSES_SPEED or spec.SEVERAL_WINDOWS:
        return False
    return spec.TRAFFIC and spec.DURATION_MATTERS and worker.vehicle.has_traffic


@inlined
def _dominates(worker: Worker, memory: Memory, question: Question) -> bool:
    label, other = memory.labels[question.label], memory.labels[question.other]
    if not _has_pieces(worker):
        return dominates(worker, label, other, question.handicap)
    lead = departures.least_lead(memory.pieces[question.label], memory.pieces[question.other])
    if lead < -TIE and (spec.SHORT_COSTS or not memory.duration_is_free):
        return False
    cost = label.cost + question.handicap - worker.vehicle.duration_price * lead
    return cost <= other.cost + TIE and spec.states_dominate(label, other)


@inlined
def _start(worker: Worker, memory: Memory, label: Label) -> bool:
    vehicle, question, depot = worker.vehicle, memory.question, memory.stops[0]
    set_stop(worker, depot, question.row)
    label.site = depot.site
    if spec.TIMED:
        depot.closes -= depot.service
        if vehicle.departure >= 0:
            loading = vehicle.departure - depot.service
            depot.opens, depot.closes = max(depot.opens, loading), min(depot.closes, loading)
        if vehicle.leaves_first_thing:
            depot.closes = min(depot.closes, depot.opens)
        worker.earliest_start = depot.opens
    _choose_window(worker, question, depot, question.choice)
    if _has_pieces(worker):
        piece, last = memory.pieces[question.label], min(depot.closes, memory.last_start)
        piece.first, piece.last = depot.opens, max(last, depot.opens)
        piece.earliest, piece.latest = piece.first + depot.service, piece.last + depot.service
    return extension.start(worker, label, depot)


@inlined
def _extend(worker: Worker, memory: Memory, label: Label) -> bool:
    vehicle, question, stop = worker.vehicle, memory.question, memory.stops[0]
    set_stop(worker, stop, question.row)
    stop.origin, label.site = label.site, stop.site
    choice = _choose_window(worker, question, stop, question.choice)
    if spec.SPEED_LEVELS:
        question.choices *= vehicle.level_count
        stop.speed = vehicle.speeds[choice % vehicle.level_count]
        choice //= vehicle.level_count
    if question.is_end:
        stop.service = 0.0
    elif spec.TRIPS and question.is_reload:
        choice = _reload(worker, question, label, stop, choice)
    elif vehicle.allowed[question.row]:
        question.choices *= extension.choice_count(worker, label, question.row)
    else:
        return False
    if spec.TRAFFIC and spec.DURATION_MATTERS and _has_pieces(worker):
        piece = memory.pieces[question.label]
        copy_record(piece, memory.pieces[question.other])
        question.choices = choice + 1 + departures.narrow(vehicle, piece, stop, choice)
        label.time = piece.earliest
        possible = extension.extend(worker, label, stop, 0)
        if possible:
            departures.follow(vehicle, piece, label, stop)
        return possible
    return extension.extend(worker, label, stop, choice)


@inlined
def _reload(worker: Worker, question: Question, label: Label, stop: RouteStop, choice: int) -> int:
    """The first choice is not to charge there. Gives what is left of it."""
    stop.kind = RELOAD
    if spec.TIMED:
        stop.closes = min(stop.closes, worker.network.places[stop.row].closes - stop.service)
    if spec.DEPOT_CHARGING and worker.vehicle.chargers[stop.station].at_reload:
        question.choices *= 1 + extension.choice_count(worker, label, stop.row)
        if choice:
            return choice - 1
    stop.station = NOWHERE
    return choice


@inlined
def _choose_window(worker: Worker, question: Question, stop: RouteStop, choice: int) -> int:
    """Gives what is left of the choice."""
    question.choices = 1
    if not (spec.TIMED and spec.SEVERAL_WINDOWS):
        return choice
    place = worker.network.places[stop.row]
    window, question.choices = place.first_window + choice % place.window_count, place.window_count
    stop.opens = max(stop.opens, worker.network.opens[window])
    stop.closes = min(stop.closes, worker.network.closes[window])
    return choice // place.window_count
