"""How many trips a vehicle has room for in the model, each a copy of its stops.

A trip that serves somebody needs a job, so those are few. An empty trip can pay too: the vehicle
may reload only to charge, or to take a short cut. Where that cannot be ruled out, the model allows
a few, and says that it leaves out the rest.
"""

from evrpdsl.analysis.algebra import ENERGY
from evrpdsl.analysis.structure import binding_expressions, is_static, variables_of
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.roads import ranges_on
from evrpdsl.model.expressions import Aggregate, walk
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.problem import Problem

# Two reloads in a row can be made one. If they charge, the one may come at another time.
SOUND_FOR = CLASSICAL | {"trips", "rules between visits", "release times", "breaks", "traffic"}
_SOUND_WHEN_CHARGING_FOR = CLASSICAL | {"trips", "rules between visits"}
GUESSED_EMPTY_TRIPS = 2


def useful_empty_trips(problem: Problem, criteria: Criteria, number: int, home: int) -> int | None:
    """The most that a route of the fleet from `home` can need; None if there is no telling."""
    fleet = problem.fleets[number]
    reloads = fleet.reload_depots(home)
    if not reloads:
        return 0
    depot = reloads[0]
    charges = fleet.battery is not None and depot in fleet.depot_chargers
    lines = [one.updates["reload"] for one in problem.resources if "reload" in one.updates]
    axes = {"from": depot, "to": depot, "charge": depot}
    loop = ranges_on(problem, number, axes, [])  # type: ignore[arg-type]
    added = [term for one in criteria.additive for term in (*one.per_arc, *one.per_stop)]
    if (
        len(reloads) > 1
        or fleet.chargers
        or not criteria.monotone
        or not all(map(is_static, lines))
        or any(loop.sign(term) != 1 for term in (*added, ENERGY))
        or unlisted(problem, _SOUND_WHEN_CHARGING_FOR if charges else SOUND_FOR)
        or _reads_trips(problem, with_charges=charges)
    ):
        return None
    # Only the first and the last trip are left to be empty.
    leaves_in_step = problem.features.keys() & {"release times", "traffic"}
    first = charges or lines or depot != home or leaves_in_step
    last = charges or lines or fleet.end_depots(home) not in ((depot,), ())
    return bool(first) + bool(last)


def _reads_trips(problem: Problem, with_charges: bool) -> bool:
    """Whether the spec can tell to which trip a wait at the depot belongs, or a charge there."""
    expressions = list(binding_expressions(problem))
    nodes = [node for expression in expressions for node in walk(expression)]
    return any(
        one.scope == "trip" and one.name in ("start", "end", "duration")
        for expression in expressions
        for one in variables_of(expression)
    ) or (with_charges and any(isinstance(n, Aggregate) and n.within_trip for n in nodes))
