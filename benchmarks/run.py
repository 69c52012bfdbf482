"""Solve public benchmark files, check each plan, and print the gaps to the best-known values."""

import argparse
import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from harness.results import PEER, Result, Setup, append_result, read_results
from harness.rows import Row, read_rows, sampled
from harness.runs import Runner, warm_up
from harness.tables import file_table, progress_line, proof_table, set_table

PEER_SETS = ("cvrp", "hfvrp", "mdvrp", "mtvrptw", "pdptw", "solomon", "vrpspdtw", "vrptw")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sets", nargs="+", metavar="SET", help="sets named in best_known.csv, or `all`")
    add("--data", type=Path, required=True, help="holds best_known.csv and a folder for each set")
    add("--only", default="", metavar="REGEX", help="rows whose `file settings` match")
    add("--skip", metavar="REGEX", help="leave out the rows that match")
    add("--sample", type=int, metavar="N", help="of each set's rows, so many at even steps")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="for every row")
    add("--time", type=float, help="seconds for each row (default: by set and size)")
    add("--method", default="auto")
    add("--seed", type=int, default=1)
    add("--workers", type=int, default=1, help="for each run")
    add("--jobs", type=int, choices=(1, 2), default=1, help="runs side by side")
    add("--peer", action="store_true", help="run PyVRP too, on the sets that it can solve")
    add("--judge", type=Path, help="a script called as: JUDGE SET FILE PLAN [name=value ...]")
    add("--results", type=Path, help="append each result here, and skip the runs it holds")
    add("--tables", action="store_true", help="run nothing; print what --results holds")
    add("--summary", action="store_true", help="leave out the table of files")
    add("--records", type=Path, default=Path("build/records"), help="keeps plans below the best")
    add("--plans", type=Path, help="keeps every plan")
    arguments = parser.parse_args()
    if arguments.tables and not arguments.results:
        parser.error("--tables needs --results")
    if not all("=" in pair for pair in arguments.set):
        parser.error("--set takes NAME=VALUE")
    if arguments.judge and not arguments.judge.is_file():
        parser.error(f"there is no file {arguments.judge}")
    if arguments.peer and not arguments.tables and not importlib.util.find_spec("pyvrp"):
        parser.error("--peer needs PyVRP: pip install -e '.[benchmarks]'")
    return arguments


def plan_runs(arguments: argparse.Namespace) -> list[tuple[Row, Setup]]:
    runs = []
    rows = read_rows(arguments.data, arguments.sets, arguments.only, arguments.skip)
    for listed in sampled(rows, arguments.sample) if arguments.sample else rows:
        row = listed.given(arguments.set)
        seconds = arguments.time or row.seconds(arguments.method)
        runs.append((row, Setup(arguments.method, seconds, arguments.seed, arguments.workers)))
        if arguments.peer and row.set in PEER_SETS:
            runs.append((row, Setup(PEER, seconds, arguments.seed, 1)))
    return runs


def execute(runs: list[tuple[Row, Setup]], arguments: argparse.Namespace) -> list[Result]:
    minutes = sum(setup.seconds for _, setup in runs) / arguments.jobs / 60
    print(f"{len(runs)} runs, up to {minutes:.1f} min of solving", file=sys.stderr)
    kinds = {
        (row.set, row.params.get("charging"), row.params.get("plugs")): row
        for row, _ in reversed(runs)
    }
    for row in kinds.values():
        warm_up(row, arguments.method)
    runner = Runner(arguments.judge, arguments.records, arguments.plans)
    pool = ThreadPoolExecutor(arguments.jobs)
    results = []
    try:
        for future in as_completed([pool.submit(runner.run, *run) for run in runs]):
            results.append(future.result())
            print(progress_line(results[-1]), file=sys.stderr, flush=True)
            if arguments.results:
                append_result(arguments.results, results[-1])
    except KeyboardInterrupt:  # the runs in hand were cut short too, so they are not kept
        print("interrupted", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def is_done(result: Result | None, needs_judge: bool) -> bool:
    if result is None or result.status in ("error", "rejected"):
        return False
    return result.judged or result.objective is None or not needs_judge


def main() -> int:
    arguments = parse_arguments()
    runs = {(row.set, row.label, setup): (row, setup) for row, setup in plan_runs(arguments)}
    known = read_results(arguments.results) if arguments.results else {}
    pending = [run for key, run in runs.items() if not is_done(known.get(key), arguments.judge)]
    if pending and not arguments.tables:
        known |= {result.key: result for result in execute(pending, arguments)}
    if arguments.tables:  # whatever the time, method or further settings
        rows = tuple(f"{row.set} {row.label} " for row, _ in runs.values())
        keys = [key for key in known if f"{key[0]} {key[1]} ".startswith(rows)]
    else:
        keys = list(runs)
    results = [known[key] for key in keys if key in known]
    tables = (set_table, proof_table) if arguments.summary else (file_table, set_table, proof_table)
    print(*filter(None, (table(results) for table in tables)), sep="\n")
    if missing := len(keys) - len(results):
        print(f"{missing} of {len(keys)} runs have no result yet.")
    if false := [result.label for result in results if result.bound_is_false]:
        print(f"A bound exceeds the best-known plan: {', '.join(false)}")
    has_plans = all(result.objective is not None for result in results)
    return 0 if results and has_plans and not missing and not false else 1


if __name__ == "__main__":
    sys.exit(main())
