"""Small things that several of the scripts measure or ask for."""

import argparse
import math
from pathlib import Path

import evrpdsl
from harness.rows import Row, read_rows


def value(plan: evrpdsl.Plan) -> float:
    """The last objective, or infinity if there is no plan."""
    return plan.objectives[-1].value if plan.status in ("optimal", "feasible") else math.inf


def gap(found: float, reference: float) -> float:
    """In percent; anything above a reference of zero is infinitely far from it."""
    if math.isclose(found, reference, rel_tol=1e-9, abs_tol=1e-9):
        return 0.0
    return 100 * (found / reference - 1) if reference else math.inf


def rate(plan: evrpdsl.Plan) -> float:
    return (plan.iterations or 0) / plan.times["solving"]


def parser_with_time(description: str | None, seconds: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--time", type=float, default=seconds, help="seconds for each search")
    return parser


def add_row_options(parser: argparse.ArgumentParser, only: str) -> None:
    parser.add_argument("--data", type=Path, required=True, help="as for run.py")
    parser.add_argument("--only", default=only, metavar="REGEX", help="as for run.py")
    parser.add_argument("--seed", type=int, default=1)


def chosen_rows(arguments: argparse.Namespace, sets: list[str]) -> list[Row]:
    return read_rows(arguments.data, sets, arguments.only)
