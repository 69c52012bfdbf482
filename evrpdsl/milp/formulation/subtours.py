"""Keeps every stop on a path from a depot, where no load or clock already does."""

import numpy as np

from evrpdsl.milp.formulation.draft import Draft

_TELLING_SHARE = 1e-3  # a smaller demand or delay could hide in the solver's tolerances


def add_connection(draft: Draft, step: float) -> None:
    """`step` is the least share of its range by which goods or time move on at each job."""
    graph, p = draft.graph, draft.program
    if graph.fixed or step >= _TELLING_SHARE:
        return
    p.section = "Subtours"
    is_job = np.isin(graph.kind, ("customer", "pickup", "dropoff"))
    most = int(np.bincount(graph.group[is_job]).max(initial=0))
    ahead = np.where(graph.kind[graph.head] == "end", 0, most - is_job[graph.tail])
    p.parameter("most_ahead", "l in legs", ahead, "The most jobs that can follow the leg.")
    p.variable("ahead", "l in legs", "The jobs still to do as the leg is driven.", "0", str(most))
    p.rows(
        "ahead_most",
        "l in legs",
        "ahead[l] <= most_ahead[l] * drive[l]",
        "Only a driven leg has jobs ahead.",
    )
    balance = "sum(ahead[l] for l in legs_in[s]) - sum(ahead[l] for l in legs_out[s])"
    p.rows(
        "job_done",
        "s in jobs",
        f"{balance} == visited[s]",
        "Each job leaves one fewer ahead, so no cycle can avoid the depot.",
    )
    p.rows("no_job_done", "s in charges", f"{balance} == 0", "A station is not a job.")
