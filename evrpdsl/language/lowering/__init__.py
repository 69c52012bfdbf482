"""From a checked program to the `Problem` that the back ends read."""

from pathlib import PurePath

from attrs import evolve

from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.interpretation.parameters import unread_parameters
from evrpdsl.language.lowering.cautions import warn_of_slips
from evrpdsl.language.lowering.fleets import lower_fleets
from evrpdsl.language.lowering.idle_fields import warn_of_idle_day_fields
from evrpdsl.language.lowering.missed_cells import warn_of_cells
from evrpdsl.language.lowering.missed_columns import explain_missing_positions, warn_of_columns
from evrpdsl.language.lowering.objectives import PlanLowering
from evrpdsl.language.lowering.review import check_attributes, review
from evrpdsl.language.lowering.settings import plan_units, solve_defaults
from evrpdsl.language.lowering.sites import lower_requests, lower_sites
from evrpdsl.language.lowering.table_use import declared_tables
from evrpdsl.model.problem import Problem


def lower(interpreter: SpecInterpreter) -> Problem:
    """Every part is lowered even if another has errors; then all of them are raised."""
    program, reporter = interpreter.program, interpreter.reporter
    parameters = interpreter.parameters.spelled()
    check_attributes(interpreter)
    defaults = solve_defaults(interpreter)
    sites, requests = lower_sites(interpreter), lower_requests(interpreter)
    goals = PlanLowering(interpreter)
    resources, rules = interpreter.resources.lowered(), goals.rules()
    objectives, costs, reports = goals.objectives(), goals.costs(), goals.reports()
    fleets = lower_fleets(interpreter)  # last, as a matrix that a rule reads may close roads
    tables = declared_tables(interpreter)
    if reporter.errors:
        explain_missing_positions(tables, reporter)
        raise reporter.failure()
    title = program.title.get("problem")
    problem = Problem(
        name=title.value if title else PurePath(program.name).stem,
        sites=sites,
        fleets=fleets,
        requests=requests,
        objectives=objectives,
        versus=bool(program.objectives and program.objectives.versus),
        dimensions=tuple(interpreter.loads.dimensions),
        periods=interpreter.periods,
        day=interpreter.day,
        resources=resources,
        rules=rules,
        costs=costs,
        reports=reports,
        milp_hooks=program.extensions.milp_hooks(),
        units=plan_units(interpreter),
        geographic=interpreter.network.geometry.geographic,
        parameters=parameters,
        unread_parameters=unread_parameters(program),
        files=program.files.read,
        defaults=defaults,
        tables=tuple(table.use() for table in tables),
    )
    review(interpreter, problem)
    warn_of_idle_day_fields(interpreter, problem, goals.totals_that_bind)
    warn_of_columns(tables, reporter)
    warn_of_cells(interpreter, tables, problem)
    warn_of_slips(interpreter, problem, goals.totals_that_bind)
    if reporter.errors:
        raise reporter.failure()
    return evolve(problem, reports=goals.with_totals(problem), notes=tuple(reporter.notes))
