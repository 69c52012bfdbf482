"""Formats of bare numbers, whose counts come first: the sdvrp, mdvrp, lrp and prp sets."""

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord, matrix_text
from evrpdsl.data.benchmarks.document import Document

_CORDEAU_MULTIPLE_DEPOTS = 2


def read_sdvrp(document: Document) -> Contents:
    header = document.take("the count of customers")
    count, capacity = header.count(0, "the count of customers"), header.value(1, "the capacity", 0)
    demands = document.take_values("the demands", count)
    depot, *customers = _positions(document, [str(k) for k in range(count + 1)])
    for customer, (_, demand) in zip(customers, demands, strict=True):
        customer.cells["delivery"] = demand
    document.finish()
    return Contents({"depots.csv": [depot], "customers.csv": customers}, {"capacity": capacity})


def read_mdvrp(document: Document) -> Contents:
    header = document.take("its header")
    if header.value(0, "the type of problem") != _CORDEAU_MULTIPLE_DEPOTS:
        raise header.error("only Cordeau's type 2, several depots, is supported", 0)
    routes = header.count(1, "the count of routes")
    customer_count = header.count(2, "the count of customers")
    limits = [document.take("a depot's limits") for _ in range(header.count(3, "the depot count"))]
    customers = [
        _record(document, "a customer", "id", "x", "y", "service", "delivery")
        for _ in range(customer_count)
    ]
    depots = [_record(document, "a depot", "id", "x", "y") for _ in limits]
    document.finish()
    fleets = []
    for line, depot in zip(limits, depots, strict=True):
        duration, capacity = line.values("the longest route and the capacity", 2)
        home = depot.cells["id"]
        cells = {"id": f"fleet_{home}", "depot": home, "capacity": capacity}
        fleets.append(TableRecord(line, cells | ({"shift": duration} if duration else {})))
    tables = {"depots.csv": depots, "customers.csv": customers, "fleets.csv": fleets}
    return Contents(tables, {"routes_per_depot": routes})


def read_lrp(document: Document) -> Contents:
    customer_count = document.take("the count of customers").count(0, "the count of customers")
    depot_count = document.take("the count of depots").count(0, "the count of depots")
    depots = _positions(document, [f"D{k + 1}" for k in range(depot_count)])
    customers = _positions(document, [f"C{k + 1}" for k in range(customer_count)])
    settings: dict[str, float | str] = {"capacity": _single(document, "the vehicles' capacity")}
    for records, name in ((depots, "capacity"), (customers, "delivery"), (depots, "opening_cost")):
        values = document.take_values(f"the values of `{name}`", len(records))
        for record, (_, value) in zip(records, values, strict=True):
            record.cells[name] = value
    settings["route_cost"] = _single(document, "the cost of a route")
    if document.rest and _single(document, "the flag for unrounded costs"):
        settings |= {"distance": "rounded(euclidean, rounding)", "rounding": '"exact"'}
    document.finish()
    said = [] if "rounding" in settings else ["An arc costs 100 times its length."]
    return Contents({"depots.csv": depots, "customers.csv": customers}, settings, conventions=said)


def read_prp(document: Document) -> Contents:
    size = document.take("the count of customers").count(0, "the count of customers") + 1
    kerb_weight, payload = document.take("the weights").values("kerb weight and payload", 2)
    slowest, fastest = document.take("the speeds").values("the least and greatest speed", 2)
    metres = [
        document.take("a row of distances").values("the distances", size) for _ in range(size)
    ]
    depot, *customers = sites = [_town(document) for _ in range(size)]
    document.finish()
    if depot.cells.pop("delivery") + depot.cells.pop("service"):
        document.warn(depot.line, "the depot's demand and service time are not used")
    settings: dict[str, float | str] = {
        "kerb_weight": f"{kerb_weight:.15g} kg",
        "capacity": f"{payload:.15g} kg",
        "slowest": f"{slowest:.15g} km/h",
        "fastest": f"{fastest:.15g} km/h",
    }
    return Contents(
        {"depots.csv": [depot], "customers.csv": customers},
        settings,
        {"distances.csv": matrix_text([site.cells["id"] for site in sites], metres)},
        units={"delivery": "kg", "window_start": "s", "window_end": "s", "service": "s"},
    )


def _town(document: Document) -> TableRecord:
    """The town's name may have any number of words."""
    line = document.take("a line for each site")
    skipped = [None] * max(len(line.words) - 5, 0)
    cells = line.fields("id", *skipped, "delivery", "window_start", "window_end", "service")
    return TableRecord(line, cells)


def _record(document: Document, what: str, *names: str) -> TableRecord:
    line = document.take(what)
    return TableRecord(line, line.fields(*names, more=True))


def _positions(document: Document, ids: list[str]) -> list[TableRecord]:
    lines = [document.take(f"the position of {name}") for name in ids]
    return [
        TableRecord(line, {"id": name, **line.fields("x", "y")})
        for name, line in zip(ids, lines, strict=True)
    ]


def _single(document: Document, what: str) -> float:
    return document.take(what).values(what, 1)[0]
