"""Holds the back ends against each other, and prints each disagreement with its spec.

    NUMBA_DISABLE_JIT=1 python -m tests.agreement.hunt --seeds 0 500 --reduce

Without the compiler, the search runs as plain Python, which suits many tiny shapes.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator

from evrpdsl.model.diagnostics import SpecError
from tests.agreement.comparison import BACK_ENDS, Answer, Comparison, Fault
from tests.agreement.reduction import reduced
from tests.support.cases import CASES
from tests.support.random_rules import CHANCES, ON_REQUEST
from tests.support.random_specs import random_spec
from tests.support.specs import Spec


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", action="store_true", help="the table of worked cases")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 0), metavar=("FIRST", "END"))
    parser.add_argument("--only", type=int, nargs="+", default=(), metavar="SEED")
    for option in ("--using", "--without", "--sometimes"):
        parser.add_argument(option, nargs="+", default=(), choices=[*CHANCES, *ON_REQUEST])
    parser.add_argument("--customers", type=int)
    everyone = ["brute", "compact", "routes", "pricing", "search"]
    parser.add_argument("--back-ends", nargs="+", default=everyone, choices=BACK_ENDS)
    parser.add_argument("--reduce", action="store_true", help="shrink each failing spec")
    return parser.parse_args()


def _specs(arguments: argparse.Namespace) -> Iterator[tuple[str, Spec, Answer | None]]:
    for case in CASES if arguments.cases else ():
        yield case.name, case.spec, Answer.known(case.answer)
    options = ("using", "without", "sometimes", "customers")
    choices = {name: getattr(arguments, name) for name in options}
    for seed in (*range(*arguments.seeds), *arguments.only):
        yield f"seed {seed}", random_spec(seed, **choices), None


def _smallest(spec: Spec, found: Comparison, fault: Fault) -> tuple[Spec, list[Fault]]:
    """Only the accused and, if need be, its accuser are asked again."""
    accusers = [name for name in found.answers if f"but {name} has" in fault.detail]
    back_ends = [name for name in (fault.back_end, *accusers) if name in BACK_ENDS]

    def faults(candidate: Spec) -> list[Fault]:
        try:
            return Comparison(candidate, back_ends).faults
        except SpecError:
            return []

    small = reduced(spec, lambda candidate: fault in faults(candidate))
    return small, faults(small) or found.faults


def main() -> int:
    arguments = _arguments()
    answered, refused = Counter[str](), Counter[str]()
    tried = failed = 0
    for name, spec, known in _specs(arguments):
        found = Comparison(spec, arguments.back_ends, known)
        tried += 1
        answered.update(back_end for back_end in found.answers if back_end in BACK_ENDS)
        answered["with a plan"] += any(answer.plans for answer in found.answers.values())
        refused.update(f"{back_end} refused: {why}" for back_end, why in found.refusals.items())
        for back_end in found.unproved:
            print(f"{name}: {back_end} ends unproved")
        if faults := found.faults:
            failed += 1
            if arguments.reduce and known is None:
                spec, faults = _smallest(spec, found, faults[0])
            print(f"=== {name}", spec, *(f"! {fault}" for fault in faults), sep="\n", flush=True)
    for refusal, count in refused.most_common():
        print(f"{count} times {refusal}")
    print(f"Of {tried} specs, {failed} show a fault.")
    print("Answered:", ", ".join(f"{k} {n}" for k, n in answered.items()))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
