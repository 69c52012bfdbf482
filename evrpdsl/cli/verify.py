"""`evrpc verify`."""

import typer

from evrpdsl.cli import arguments


def verify(
    spec: arguments.Spec,
    plan: arguments.PlanFile,
    sets: arguments.Sets = None,
    out: arguments.Out = None,
    json: arguments.Json = False,
    plugins: arguments.Plugins = None,
    format: arguments.Format = None,
) -> None:
    """Check any plan and complete its schedule; list each broken rule."""
    from evrpdsl.cli import files, outputs
    from evrpdsl.run.plans import check_plan, plan_from

    wanted = outputs.Outputs.asked(out, json=json)
    wanted.check([spec])
    problem = files.problem_of(spec, sets, plugins, format)
    wanted.check_against(problem)
    checked = check_plan(problem, plan_from(plan))
    wanted.write(problem, checked)
    wanted.show(problem, checked)
    raise typer.Exit(outputs.exit_code(checked))
