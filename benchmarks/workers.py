"""Two workers for 30 s against one worker for 55 s. Run it on an otherwise idle machine."""

from statistics import fmean

from harness.measures import add_row_options, chosen_rows, gap, parser_with_time, value
from harness.tables import markdown, percent

import evrpdsl

LONE_WORKER_FACTOR = 55 / 30


def main() -> None:
    parser = parser_with_time(__doc__, 30)
    parser.add_argument("sets", nargs="*", default=["cvrp"], metavar="SET")
    add_row_options(parser, only="^X-")
    arguments = parser.parse_args()
    setups = ((2, arguments.time), (1, arguments.time * LONE_WORKER_FACTOR))
    gaps = {}
    for row in chosen_rows(arguments, arguments.sets):
        problem = evrpdsl.load(row.path, params=row.params)
        plans = [
            problem.solve(time=seconds, workers=workers, seed=arguments.seed)
            for workers, seconds in setups
        ]
        gaps[row.label] = [gap(value(plan), row.objective) for plan in plans]
    gaps["mean"] = list(map(fmean, zip(*gaps.values(), strict=True)))
    header = ("File", *(f"{workers} for {seconds:.3g} s" for workers, seconds in setups))
    print(markdown(header, [(label, *map(percent, pair)) for label, pair in gaps.items()]))


if __name__ == "__main__":
    main()
