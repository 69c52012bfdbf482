"""Keeps every stop on a path from a depot, where no load or clock already does."""

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, grouped
from evrpdsl.milp.network.graph import RELOADS

_TELLING_SHARE = 1e-3  # a smaller demand or delay could hide in the solver's tolerances


def add_connection(form: Formulation, step: float) -> None:
    """`step` is the least share of its range by which goods or time move on at each job."""
    form.program.section = "Subtours"
    _forbid_shuttling(form)
    if step < _TELLING_SHARE:
        _count_jobs_ahead(form)


def _count_jobs_ahead(form: Formulation) -> None:
    graph, p = form.graph, form.program
    most = int(np.bincount(graph.group[graph.is_job]).max(initial=0))
    ahead = np.where(graph.kind[graph.head] == "end", 0, most - graph.is_job[graph.tail])
    p.parameter("most_ahead", "l in legs", ahead, "The most jobs that can follow the leg.")
    p.variable("ahead", "l in legs", "The jobs still to do as the leg is driven.", "0", str(most))
    p.state("""
        # Only a driven leg has jobs ahead.
        ahead_most[l in legs]: ahead[l] <= most_ahead[l] * drive[l]
    """)
    balance = "sum(ahead[l] for l in legs_in[s]) - sum(ahead[l] for l in legs_out[s])"
    p.state(f"""
        # Each job leaves one fewer ahead, so no cycle can avoid the depot.
        job_done[s in jobs]: {balance} == visited[s]
    """)
    form.stop_set("other_stops", graph.where("station", *RELOADS), "Stations and reloads.")
    p.rows("no_job_done", "s in other_stops", f"{balance} == 0", "No other stop is a job.")


def _forbid_shuttling(form: Formulation) -> None:
    p, graph = form.program, form.graph
    ways = [(int(graph.source[tail]), head) for tail, head in graph.legs]
    existing, names = set(ways), graph.stop_names
    lists = grouped(
        ((names[min(way)], names[max(way)]), leg)
        for way, leg in zip(ways, graph.leg_names, strict=True)
        if graph.is_job[way[0]] and graph.is_job[way[1]] and way[::-1] in existing
    )
    p.set("job_pairs", lists, "Pairs of jobs either of which may follow the other.")
    p.sets(
        "linking_legs", "(s, t) in job_pairs", lists, "The last legs of the ways between the two."
    )
    p.state("""
        # No route goes from one job to another and back. This only tightens the model.
        one_way[(s, t) in job_pairs]: sum(drive[l] for l in linking_legs[s, t]) <= visited[s]
    """)
