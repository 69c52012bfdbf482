"""The plans in `benchmarks/records` are feasible, and below the best-known values."""

import pytest

import evrpdsl
from benchmarks.harness.rows import read_rows
from tests.support.files import ROOT, benchmark_file

RECORDS = sorted((ROOT / "benchmarks" / "records").glob("*/*.json"))


@pytest.fixture(scope="module")
def row_of():
    rows = read_rows(benchmark_file("best_known.csv").parent, ["all"])
    return {(row.set, row.record_name): row for row in rows}


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_record_holds(record, row_of):
    row = row_of.get((record.parent.name, record.name))
    if row is None or not row.path.exists():
        pytest.skip(f"the data folder has no row or no file for {record.name}")

    plan = evrpdsl.load(row.path, params=row.params).verify(record)

    assert plan.violations == ()
    extra_vehicles = len(plan.routes) - (row.vehicles or len(plan.routes))
    assert (extra_vehicles, plan.objectives[-1].value) < (0, row.objective)
