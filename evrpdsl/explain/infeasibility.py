"""Cheap proofs that a problem has no plan. Finding none does not prove that it has one."""

from evrpdsl.explain.obstacles import Obstacle, Obstacles, in_words
from evrpdsl.explain.supply import shortages
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.problem import Customer, Problem, Request
from evrpdsl.verify import wording

_MOST_SHOWN = 10


def proofs(problem: Problem) -> list[Diagnostic]:
    obstacles = Obstacles(problem)
    jobs: list[tuple[Customer | Request, list[Obstacle]]] = [
        (customer, obstacles.of("visit", site))
        for site, customer in problem.customers.items()
        if not customer.optional
    ]
    jobs += [(request, obstacles.of("ride", k)) for k, request in enumerate(problem.requests)]
    barred = [(job, found) for job, found in jobs if found]
    shown = [_cannot_be_served(job, found) for job, found in barred[:_MOST_SHOWN]]
    if rest := barred[_MOST_SHOWN:]:
        shown.append(
            Diagnostic(f"nor can these be served: {wording.listing(j.id for j, _ in rest)}")
        )
    return [*shown, *shortages(problem)]


def _cannot_be_served(job: Customer | Request, obstacles: list[Obstacle]) -> Diagnostic:
    kind = "customer" if isinstance(job, Customer) else "request"
    cures = (f"{o.cure} (see {o.span})" if o.span else o.cure for o in obstacles[:4])
    message = f"{kind} `{job.id}` cannot be served: {in_words(obstacles)}"
    return Diagnostic(message, job.span, "; or ".join(dict.fromkeys(cures)))
