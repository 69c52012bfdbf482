"""A load limit written as a user's `resource` and `require`, against the built-in `capacity`."""

from statistics import fmean

from harness.measures import add_row_options, chosen_rows, gap, parser_with_time, rate, value
from harness.tables import markdown, percent

import evrpdsl
from evrpdsl.data import read_benchmark

BUILT_IN = "  capacity = capacity\n}"
USER_WRITTEN = """}
resource carried { start = 0, visit = carried + visit.delivery }
require load_limit: carried <= capacity for visit"""


def main() -> None:
    parser = parser_with_time(__doc__, 30)
    add_row_options(parser, only="^X-")
    arguments = parser.parse_args()
    figures = {}
    for row in chosen_rows(arguments, ["cvrp"]):
        benchmark = read_benchmark(row.path)
        assert benchmark and BUILT_IN in benchmark.spec
        plans = [
            evrpdsl.loads(spec, tables=benchmark.tables).solve(
                method="alns", time=arguments.time, seed=arguments.seed, workers=1
            )
            for spec in (benchmark.spec, benchmark.spec.replace(BUILT_IN, USER_WRITTEN))
        ]
        gaps = [gap(value(plan), row.objective) for plan in plans]
        figures[row.file] = (*gaps, rate(plans[1]) / rate(plans[0]))
    figures["mean"] = tuple(map(fmean, zip(*figures.values(), strict=True)))
    rows = [
        (name, percent(built_in), percent(written), f"{ratio:.2f}")
        for name, (built_in, written, ratio) in figures.items()
    ]
    print(markdown(("File", "Gap, built in", "Gap, user's rule", "Ratio of iterations/s"), rows))


if __name__ == "__main__":
    main()
