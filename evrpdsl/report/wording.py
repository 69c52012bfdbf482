"""Sentences that the terminal and the page share."""

from evrpdsl.model.phrases import counted
from evrpdsl.model.plan import Plan


def verdict(plan: Plan) -> tuple[str, bool]:
    """What the plan's status means, and whether the plan may be driven."""
    if plan.status == "optimal":
        return "optimal (proved and verified)", True
    if plan.status == "feasible":
        return "feasible (verified, not proved optimal)", True
    if is_incomplete(plan):
        count = counted(len(plan.violations), "stop")
        return f"incomplete (the routes are verified, but leave out {count})", False
    if plan.violations and not plan.reasons:
        return f"not feasible, with {counted(len(plan.violations), 'broken rule')}", False
    if plan.status == "infeasible":
        return "infeasible (proved)", False
    shown = "; the routes shown are the nearest miss" if plan.routes else ""
    return f"unknown (no plan found, which does not prove that there is none{shown})", False


def is_incomplete(plan: Plan) -> bool:
    """Whether its only fault is to leave out stops, each for a reason, as after `--now`."""
    excused = {("served", each.id) for each in plan.unserved if each.reason}
    faults = {(violation.rule, violation.stop) for violation in plan.violations}
    return bool(faults) and faults <= excused and not plan.reasons


def how_it_ran(plan: Plan) -> str:
    if plan.method is None:
        return ""
    parts = [plan.method]
    if plan.iterations:
        parts += [counted(plan.iterations, "iteration"), f"seed {plan.seed}"]
        parts.append(counted(plan.workers or 1, "worker"))
    times = ", ".join(f"{phase} {seconds:.1f} s" for phase, seconds in plan.times.items())
    stopped = f"stopped: {plan.stopped}" if plan.stopped else ""
    return "; ".join(filter(None, [", ".join(parts), stopped, times]))
