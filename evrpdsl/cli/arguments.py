"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Spec = Annotated[Path, Argument(metavar="SPEC", help="An .evrp spec, or a public benchmark file.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan file, saved or edited by hand.")]
Sets = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help='Override a param, as in pack="45 kWh". Repeatable.'
    ),
]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load a plugin. Repeatable.")
]
Format = Annotated[
    str | None,
    Option("--format", metavar="NAME", help="A benchmark's format, if its content leaves a doubt."),
]
Method = Annotated[
    str | None,
    Option(
        "--method",
        metavar="NAME",
        help="auto (default), alns, vns, sa, ga, exact; for a front also nsga2, mopso.",
    ),
]
Time = Annotated[
    str | None,
    Option(
        "--time",
        metavar="SECONDS",
        help="Time limit, such as 30 or 2min, not counting reading and compiling. "
        "Default: by the problem's size, under a minute.",
    ),
]
Iterations = Annotated[
    int | None,
    Option("--iterations", metavar="N", help="Stop after N iterations; the run repeats exactly."),
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Random seed. Default: 1.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Cores to use. Default: all.")
]
Solver = Annotated[
    str | None,
    Option("--solver", metavar="NAME", help="A MILP solver that Pyomo knows. Default: highs."),
]
Weights = Annotated[
    str | None,
    Option("--weights", metavar="A,B", help="Weights that choose the compromise on a front."),
]
Cluster = Annotated[
    str | None, Option("--cluster", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Out = Annotated[Path | None, Option("--out", "-o", metavar="PLAN", help="Save the plan as JSON.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a summary.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Force = Annotated[bool, Option("--force", help="Replace files that exist.")]
