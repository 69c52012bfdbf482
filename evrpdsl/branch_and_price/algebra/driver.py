"""The second driver of `kernel.labels`: it takes labels wherever the pricing graph leads."""

import numpy as np

from evrpdsl.branch_and_price.algebra.question import COMPARE, EXTEND, START, Question
from evrpdsl.kernel import spec
from evrpdsl.kernel.labels import battery, extension
from evrpdsl.kernel.labels.dominance import dominates
from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.labels.stops import set_stop
from evrpdsl.kernel.native import Pool, Record, copy_record, inlined, viewer
from evrpdsl.kernel.records import Stop, Worker
from evrpdsl.kernel.routines.cost_bounds import retune

IMPOSSIBLE = 1e20  # no true cost comes near; a shortfall is weighted so as to pass it


class Memory(Record):
    question: Question
    labels: Pool[Label]
    stops: Pool[Stop]


memory_at = viewer(Memory)


@inlined
def answer(worker: Worker) -> float:
    """Whether one label dominates, or a lower bound on the cost of the new label's route."""
    memory = memory_at(worker.driver)
    question, stop = memory.question, memory.stops[0]
    label = memory.labels[question.label]
    if question.kind == COMPARE:
        return 1.0 * dominates(worker, label, memory.labels[question.other], question.handicap)
    if question.kind == EXTEND:
        copy_record(label, memory.labels[question.other])
        possible = question.row < 0 or _extend(worker, question, label, stop)
    elif question.kind == START:
        possible = _start(worker, question, label, stop)
    else:
        retune(worker)
        return 0.0
    if not possible:
        return np.inf
    if question.is_end:
        question.cost = least = extension.final_cost(worker, label)
    else:
        question.cost, least = label.cost, extension.cost_so_far(worker, label, question.time_ahead)
    question.time = label.time
    question.level = battery.highest(label) if spec.BATTERY else 0.0
    return least if least < IMPOSSIBLE else np.inf


@inlined
def _start(worker: Worker, question: Question, label: Label, depot: Stop) -> bool:
    vehicle = worker.vehicle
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
    return extension.start(worker, label, depot)


@inlined
def _extend(worker: Worker, question: Question, label: Label, stop: Stop) -> bool:
    vehicle = worker.vehicle
    if not (question.is_end or vehicle.allowed[question.row]):
        return False
    set_stop(worker, stop, question.row)
    stop.origin, label.site = label.site, stop.site
    choice = _choose_window(worker, question, stop, question.choice)
    if spec.SPEED_LEVELS:
        question.choices *= vehicle.level_count
        stop.speed = vehicle.speeds[choice % vehicle.level_count]
        choice //= vehicle.level_count
    if question.is_end:
        stop.service = 0.0
    else:
        question.choices *= extension.choice_count(worker, label, question.row)
    return extension.extend(worker, label, stop, choice)


@inlined
def _choose_window(worker: Worker, question: Question, stop: Stop, choice: int) -> int:
    """Gives what is left of the choice."""
    question.choices = 1
    if not (spec.TIMED and spec.SEVERAL_WINDOWS):
        return choice
    place = worker.network.places[stop.row]
    window, question.choices = place.first_window + choice % place.window_count, place.window_count
    stop.opens = max(stop.opens, worker.network.opens[window])
    stop.closes = min(stop.closes, worker.network.closes[window])
    return choice // place.window_count
