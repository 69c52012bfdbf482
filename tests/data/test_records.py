"""The plans in `benchmarks/records` are feasible, and below the best-known values."""

import csv

import pytest

import evrpdsl
from tests.support.files import ROOT, benchmark_file

RECORDS = sorted((ROOT / "benchmarks" / "records").glob("*/*.json"))


def row_of(record):
    with benchmark_file("best_known.csv").open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            name = "_".join([row["file"], *row["settings"].split()])
            if (row["set"], name) == (record.parent.name, record.stem):
                return row
    pytest.skip(f"best_known.csv has no row for {record.name}")


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_record_holds(record):
    row = row_of(record)
    params = dict(pair.split("=") for pair in row["settings"].split())
    problem = evrpdsl.load(benchmark_file(f"{row['set']}/{row['file']}"), params=params)

    plan = problem.verify(record)

    assert plan.violations == ()
    extra_vehicles = len(plan.routes) - int(row["vehicles"] or len(plan.routes))
    assert (extra_vehicles, plan.objectives[-1].value) < (0, float(row["objective"]))
