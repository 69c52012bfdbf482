"""The format of Li and Lim (2003): the pdptw set."""

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord
from evrpdsl.data.benchmarks.document import Document

_COLUMNS = ("id", "x", "y", "load", "window_start", "window_end", "service", "from", "to")


def read_pdptw(document: Document) -> Contents:
    header = document.take("its header")
    vehicles, capacity, speed = header.values("the vehicles, their capacity and their speed", 3)
    line = document.take("the depot")
    home = line.fields(*_COLUMNS)
    if home["service"]:
        document.warn(line, "the depot's service time is not used")
    depot = TableRecord(line, {name: home[name] for name in ("id", "x", "y", *_COLUMNS[4:6])})
    tasks = [TableRecord(line, line.fields(*_COLUMNS)) for line in document.rest]
    contents = Contents({"depots.csv": [depot], **paired(tasks)})
    contents.settings |= {"vehicles": vehicles, "capacity": capacity}
    if speed not in (0, 1):
        contents.conventions.append(
            f"Time equals distance; this set ignores the speed ({speed:g})."
        )
    return contents


def paired(tasks: list[TableRecord]) -> dict[str, list[TableRecord]]:
    """Places and requests, from tasks that each name their partner as `from` or as `to`."""
    by_id = {task.cells["id"]: task for task in tasks}
    requests = []
    for line, cells in tasks:
        own, other = ("to", "from") if cells["to"] else ("from", "to")
        partner = by_id.get(f"{cells[own]:.15g}")
        if cells[other] or not partner or f"{partner.cells[other]:.15g}" != cells["id"]:
            raise line.error(f"node {cells['id']} needs one partner, which names it in turn")
        if own == "to":
            if cells["load"] < 0 or partner.cells["load"] != -cells["load"]:
                message = f"node {partner.cells['id']} must drop off what {cells['id']} picks up"
                raise partner.line.error(message)
            ends = {"from": cells["id"], "to": partner.cells["id"]}
            requests.append(
                TableRecord(line, {"id": f"R{cells['id']}", **ends, "load": cells["load"]})
            )
    places = [
        TableRecord(
            line, {k: value for k, value in cells.items() if k not in ("load", "from", "to")}
        )
        for line, cells in tasks
    ]
    return {"places.csv": places, "requests.csv": requests}
