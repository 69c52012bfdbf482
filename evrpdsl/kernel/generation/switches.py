"""The value of each switch in `kernel.spec`, for one problem."""

import math

from evrpdsl.analysis.algebra import AMOUNT, CHARGE_TIME, DURATION, SPEED, TIME
from evrpdsl.analysis.structure import variables_of
from evrpdsl.kernel.analysis.shape import Monotonicity
from evrpdsl.kernel.analysis.states import States
from evrpdsl.kernel.analysis.summary import Analysis


def switches(analysis: Analysis, states: States) -> dict[str, int]:
    problem, shape, costs = analysis.problem, analysis.shape, analysis.shape.costs
    read = analysis.variables.union(*(variables_of(f.energy) for f in problem.fleets if f.energy))
    charging_priced = bool(analysis.prices_of(AMOUNT, CHARGE_TIME))
    duration_priced = bool(analysis.prices_of(DURATION))
    times_charging = shape.timed or shape.partial_charging or charging_priced
    limits_work = any(rule.max_working < math.inf for f in problem.fleets for rule in f.breaks)
    waiting_pays = shape.hourly_prices or shape.arcs_read_traffic or limits_work
    is_unsure = analysis.may_optimise or states.gave_up or shape.by_clock
    prices_lateness = bool(analysis.clock_terms) and shape.labelled
    return {
        "DIMENSIONS": len(problem.dimensions),
        "USAGES": len(analysis.rules.usages),
        "MEASURES": len(analysis.measured.measures),
        "STATES": len(states.states),
        **{name.upper(): getattr(shape, name) for name in _AS_IN_THE_SHAPE},
        "LIMITED_SUPPLY": shape.trips and any(d.capacity for d in problem.depots.values()),
        "OVERLAPS": shape.partial_charging
        and shape.timed
        and (shape.depot_charging or shape.breaks > 0),
        "ENERGY_READS_TRAFFIC": analysis.energy_reads_traffic,
        "CHOOSES_WINDOW": shape.several_windows or analysis.coordinated or shape.depot_charging,
        "ONLY_DURATION": shape.scans_starts
        and not (waiting_pays or shape.early or shape.irregular),
        "ONLY_IDLING": shape.by_clock
        and not (waiting_pays or shape.early or shape.irregular or costs.short or costs.little),
        "WAITING_PAYS": waiting_pays,
        "OWN_RULES": bool(analysis.rules.firm or states.states),
        "STARTS_MATTER": shape.scans_starts
        and (
            waiting_pays or shape.early or shape.irregular or (shape.traffic and shape.breaks > 0)
        ),
        "MEASURES_READ_SCHEDULE": analysis.measures_read_schedule,
        "COORDINATED": analysis.coordinated,
        "DURATION_PRICED": duration_priced,
        "CHARGING_PRICED": charging_priced,
        "LATENESS_PRICED": prices_lateness,
        "CHARGING_DELAYS": prices_lateness and shape.partial_charging and not shape.by_clock,
        "SOFT_DEADLINES": prices_lateness and duration_priced,
        "PLAIN_LATENESS": prices_lateness and duration_priced and _is_plain_lateness(analysis),
        "READS_TIME": shape.timed or shape.chooses_speed or bool({SPEED, TIME} & read),
        "READS_SPEED": SPEED in read,
        "READS_CHARGE_TIME": times_charging or CHARGE_TIME in read,
        "SCREENS": shape.timed and (shape.labelled or shape.timed_rides or analysis.may_optimise),
        "LABELS_UNSURE": shape.labelled and is_unsure,
        "OPTIMISES": analysis.may_optimise,
        "IRREGULAR_COSTS": costs.irregular,
        "IRREGULAR_RULES": shape.rules.irregular,
        "EARLY_COSTS": costs.early,
        "EARLY_RULES": shape.rules.early,
        "SHORT_COSTS": costs.short,
        "SPEED_COSTS": shape.speed_range and (costs.paced or duration_priced or charging_priced),
    }


def _is_plain_lateness(analysis: Analysis) -> bool:
    shape = analysis.shape
    others = (term.expression for term in analysis.unpriced if term not in analysis.clock_terms)
    wants = Monotonicity.of(analysis.preferences_of(others) | analysis.rule_preferences)
    is_plain = not (wants.early or wants.short or shape.irregular)
    return is_plain and shape.scans_starts and not shape.by_clock


_AS_IN_THE_SHAPE = (
    "open_routes", "several_ends", "requests", "split", "battery", "stations", "partial_charging",
    "speed_levels", "speed_range", "chooses_speed", "timed", "several_windows", "timed_rides",
    "duration_matters", "labelled", "labels_choose_end", "decides_waiting", "contested",
    "trips", "releases", "breaks", "traffic", "hourly_prices", "by_clock", "depot_charging",
    "charging", "scans_starts",
)  # fmt: skip
