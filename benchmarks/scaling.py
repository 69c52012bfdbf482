"""Time per iteration from 100 to 1,000 customers, at equal route length."""

from harness.instances import plain_routing
from harness.measures import parser_with_time, rate
from harness.tables import markdown


def main() -> None:
    parser = parser_with_time(__doc__, 10)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 200, 500, 1000])
    arguments = parser.parse_args()
    plans = [
        plain_routing(1, size).solve(method="alns", time=arguments.time, seed=1, workers=1)
        for size in arguments.sizes
    ]
    rows = [
        (
            size,
            f"{size / len(plan.routes):.1f}",
            f"{1e6 / rate(plan):.1f} µs",
            f"{rate(plans[0]) / rate(plan):.2f}",
        )
        for size, plan in zip(arguments.sizes, plans, strict=True)
    ]
    print(markdown(("Customers", "Stops a route", "An iteration", "Growth"), rows))


if __name__ == "__main__":
    main()
