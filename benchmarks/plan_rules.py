"""Choosing whom to serve, against PyVRP: one customer of each cluster, and prizes with windows."""

import random
from statistics import fmean

import numpy as np
import pyvrp
from harness.measures import add_row_options, chosen_rows, parser_with_time, value
from harness.peer import peer_data, peer_routes
from harness.rows import Row
from harness.tables import markdown, percent
from pyvrp.stop import MaxRuntime

import evrpdsl
from evrpdsl.data import read_benchmark, read_table
from evrpdsl.language import compile_spec

CUSTOMERS_PER_CLUSTER = 3
ONE_OF_EACH = """
require one_each: count(visit if visit.cluster == k) == 1 for k in distinct(visit.cluster)
minimize total.distance
"""
LOST_PRIZES = "minimize cost: total.distance + total.cost\n"


def clusters(points: np.ndarray) -> list[int]:
    """Around centres that lie far apart, as Fischetti, Salazar and Toth (1997) make them."""
    apart = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
    centres = [int(apart[0].argmax())]
    while len(centres) * CUSTOMERS_PER_CLUSTER < len(points):
        centres.append(int(apart[centres].min(axis=0).argmax()))
    return apart[centres].argmin(axis=0).tolist()


def compare(row: Row, seconds: float, seed: int) -> tuple[float | None, float | None]:
    """Our value and PyVRP's. A cvrp file gets clusters, and a vrptw file prizes."""
    benchmark = read_benchmark(row.path)
    table = read_table(benchmark.tables["customers.csv"])
    columns = {column.key: column.values for column in table.columns}
    ids = columns["id"] = table.column("id").texts
    if row.set == "cvrp":
        columns["cluster"] = clusters(np.column_stack([columns["x"], columns["y"]]))
        columns["prize"] = [0] * len(ids)
        ending, scale, groups = ONE_OF_EACH, 1, dict(zip(ids, columns["cluster"], strict=True))
    else:
        dice = random.Random(1)  # in proportion to the demand, so that about half are worth it
        columns["prize"] = [
            max(round(q * dice.uniform(0.75, 2.25)), 1) for q in columns["delivery"]
        ]
        ending, scale, groups = LOST_PRIZES, 10, None
    spec = benchmark.spec.rpartition("minimize")[0] + ending
    tables = {**benchmark.tables, "customers.csv": columns}
    ours, lowered = evrpdsl.loads(spec, tables=tables), compile_spec(spec, tables=tables)
    ours.solve(method="alns", iterations=1, workers=1)  # compiles
    plan = ours.solve(method="alns", time=seconds, seed=seed, workers=1)
    prizes = dict(zip(ids, columns["prize"], strict=True))
    data = peer_data(lowered, scale, prizes=prizes, groups=groups)
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    return value(plan), value(ours.verify({"routes": peer_routes(lowered, result.best)}))


def main() -> None:
    parser = parser_with_time(__doc__, 10)
    add_row_options(parser, only=r"^X-n[123]\d\d-|^[CR]")
    arguments = parser.parse_args()
    rows, gaps = [], {"cvrp": [], "vrptw": []}
    for row in chosen_rows(arguments, list(gaps)):
        ours, theirs = compare(row, arguments.time, arguments.seed)
        gap = 100 * (ours / theirs - 1) if ours and theirs else None
        gaps[row.set] += [gap] * (gap is not None)
        values = ("no plan" if each is None else f"{each:.8g}" for each in (ours, theirs))
        rows.append(
            ("clusters" if row.set == "cvrp" else "prizes", row.file, *values, percent(gap))
        )
    for kind, found in zip(("clusters", "prizes"), gaps.values(), strict=True):
        rows += [(kind, "mean", "", "", percent(fmean(found)))] if found else []
    print(markdown(("Variant", "File", "evrpdsl", "PyVRP", "Against PyVRP"), rows))


if __name__ == "__main__":
    main()
