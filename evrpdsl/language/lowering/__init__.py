"""From a checked program to the `Problem` that the back ends read."""

from pathlib import PurePath

from attrs import evolve

from evrpdsl.language.evaluation.evaluator import Evaluator
from evrpdsl.language.lowering.cautions import warn_of_slips
from evrpdsl.language.lowering.fleets import lower_fleets
from evrpdsl.language.lowering.goals import Goals
from evrpdsl.language.lowering.review import check_attributes, review
from evrpdsl.language.lowering.settings import plan_units, solve_defaults
from evrpdsl.language.lowering.sites import lower_requests, lower_sites
from evrpdsl.model.problem import Problem


def lower(evaluator: Evaluator) -> Problem:
    """Every part is lowered even if another has errors; then all of them are raised."""
    program, reporter = evaluator.program, evaluator.reporter
    parameters = evaluator.parameters.spelled()
    check_attributes(evaluator)
    defaults = solve_defaults(evaluator)
    sites, requests = lower_sites(evaluator), lower_requests(evaluator)
    goals = Goals(evaluator)
    resources, rules = evaluator.resources.lowered(), goals.rules()
    objectives, costs, reports = goals.objectives(), goals.costs(), goals.reports()
    fleets = lower_fleets(evaluator)  # last, as a matrix that a rule reads may close roads
    if reporter.errors:
        raise reporter.failure()
    title = program.title.get("problem")
    problem = Problem(
        name=title.value if title else PurePath(program.name).stem,
        sites=sites,
        fleets=fleets,
        requests=requests,
        objectives=objectives,
        versus=bool(program.objectives and program.objectives.versus),
        dimensions=tuple(evaluator.loads.dimensions),
        periods=evaluator.periods,
        resources=resources,
        rules=rules,
        costs=costs,
        reports=reports,
        milp_hooks=program.extensions.milp_hooks(),
        units=plan_units(evaluator),
        geographic=evaluator.network.geometry.geographic,
        parameters=parameters,
        files=program.files.read,
        defaults=defaults,
    )
    review(evaluator, problem)
    warn_of_slips(evaluator, problem, goals.totals_that_bind)
    if reporter.errors:
        raise reporter.failure()
    return evolve(problem, reports=goals.with_totals(problem), notes=tuple(reporter.notes))
