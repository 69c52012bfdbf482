"""Variable neighbourhood search and simulated annealing, over the classic moves."""

from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.search.engine import alns
from evrpdsl.search.engine.acceptance import end_iteration, goes_on, untoggle_sites
from evrpdsl.search.engine.journal import restart, undo
from evrpdsl.search.engine.local_moves import MOVE_COUNT, try_move
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.sampling import annealing_threshold, below, uniform

VNS, SA = range(2)
_STRONGEST_SHAKE = 10
_DESCENT_NEIGHBOURS = 8
_ANNEALING_NEIGHBOURS = 20
_MOVES_PER_ITERATION = 20
_IMPROVEMENT = 1e-9


@inlined
def _have_alns(search: Search, command: int) -> float:
    """By address, so that its code is not compiled a second time."""
    own, search.command = search.command, command
    answer = call(search.engine, search.own_address)
    search.command = own
    return answer


@compiled
def _reinsert(search: Search, jobs: float) -> bool:
    """Take about so many jobs out and serve them anew, which may change their days, shares, depots
    and vehicles; or, one time in five, open or close a site."""
    ticket = uniform(search)
    removal = alns.STRINGS if ticket < 0.6 else alns.RELATED if ticket < 0.9 else alns.RANDOM
    if search.sites.candidate_count and uniform(search) < 0.2:
        removal = alns.SITES
    elif search.bases.count > 1 and uniform(search) < 0.1:
        removal = alns.BASE
    insertion = alns.SCATTER if uniform(search) < 0.1 else alns.GREEDY
    if not search.network.exact and uniform(search) < 0.5:
        insertion = alns.CAREFUL if uniform(search) < 0.7 else alns.THOROUGH
    usual, search.mean_removed = search.mean_removed, jobs
    search.shuffles_days = search.shaking and uniform(search) < 0.2
    search.removal, search.insertion = removal, insertion
    kept = _have_alns(search, alns.STEP) > 0.0
    search.mean_removed, search.shuffles_days = usual, False
    return kept


@inlined
def _enqueue(search: Search, job: int) -> None:
    if not search.queued[job]:
        search.queued[job] = 1
        search.queue[search.queue_count] = job
        search.queue_count += 1


@inlined
def _descend(search: Search) -> None:
    """Make improving moves around the queued jobs, and then around the jobs that those involve."""
    jobs = search.jobs
    while search.queue_count:
        search.queue_count -= 1
        job = search.queue[search.queue_count]
        search.queued[job] = 0
        if search.effort > search.effort_limit:
            continue  # a request to stop must not wait for a long descent
        for trial in range(
            MOVE_COUNT, MOVE_COUNT * min(_DESCENT_NEIGHBOURS + 1, jobs.neighbour_count)
        ):
            neighbour = jobs.neighbours[job, trial // MOVE_COUNT]
            search.threshold = search.value - _IMPROVEMENT * (1.0 + abs(search.cost))
            if try_move(search, trial % MOVE_COUNT, job, neighbour):
                _enqueue(search, job)
                _enqueue(search, neighbour)
                break


@inlined
def _shake_and_descend(search: Search) -> None:
    value, cost, violation = search.value, search.kept_cost, search.kept_violation
    threshold, bests = annealing_threshold(search), search.best_count
    restart(search, search.since_shake)
    search.shaking = True
    search.threshold = value + 0.1 * search.network.no_road
    if _reinsert(search, 2.0 + search.shake_strength):
        closed, opened = search.toggled[0], search.toggled[1]
        for k in range(search.pending_count):
            _enqueue(search, search.jobs.job[search.pending[k]])
        _descend(search)
        # A new best plan stays, since the way back to the old one has been forgotten.
        if search.value > threshold and search.best_count == bests:
            undo(search, search.since_shake)
            restart(search, search.step)
            search.toggled[0], search.toggled[1] = closed, opened
            untoggle_sites(search)
            search.value, search.kept_cost, search.kept_violation = value, cost, violation
            search.feasible = violation == 0.0
    search.shaking = False
    restart(search, search.since_shake)
    improved = search.value < value - _IMPROVEMENT * (1.0 + abs(search.cost))
    search.shake_strength = 0 if improved else (search.shake_strength + 1) % _STRONGEST_SHAKE


@inlined
def _anneal(search: Search) -> None:
    jobs = search.jobs
    for _ in range(_MOVES_PER_ITERATION if jobs.neighbour_count > 1 else 0):
        job = search.seeds[below(search, search.seed_count)]
        rank = 1 + int(uniform(search) ** 2 * min(_ANNEALING_NEIGHBOURS, jobs.neighbour_count - 1))
        search.threshold = annealing_threshold(search)
        try_move(search, below(search, MOVE_COUNT), job, jobs.neighbours[job, rank])
    search.threshold = annealing_threshold(search)
    _reinsert(search, 2.0 + 4.0 * uniform(search))


@compiled
def run(search: Search) -> float:
    _have_alns(search, alns.RESUME)
    while goes_on(search):
        if search.command == VNS:
            _shake_and_descend(search)
        else:
            _anneal(search)
        search.effort += 20
        end_iteration(search)
    return 0.0
