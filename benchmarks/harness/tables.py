"""Results as Markdown tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from harness.results import PEER, Result

_BY_SETTINGS = ("evrptw", "evrpnl", "solomon")


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns that are empty in every row are left out."""
    body = [[str(cell) for cell in row] for row in rows]
    if not body:
        return ""
    used = [k for k in range(len(header)) if any(row[k] for row in body)]
    widths = {k: max(len(row[k]) for row in (header, *body)) for k in used}
    lines = [[row[k].ljust(widths[k]) for k in used] for row in (header, *body)]
    lines.insert(1, ["-" * widths[k] for k in used])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def percent(value: float | None) -> str:
    return "" if value is None else f"{round(value, 2) + 0.0:+.2f}%"


def mean_gap(results: Iterable[Result]) -> float | None:
    gaps = [result.gap for result in results if result.gap is not None]
    return fmean(gaps) if gaps else None


def progress_line(result: Result) -> str:
    fleet = f"{result.extra_vehicles:+} vehicles" if result.extra_vehicles else ""
    parts = (
        f"{result.set} {result.label} [{result.setup.method}]",
        "" if result.objective is None else f"{result.objective:.8g}",
        percent(result.gap) or fleet,
        result.status,
        _proof(result) if result.setup.method == "exact" else f"{result.rate:,.0f} it/s",
        result.remark,
    )
    return "  ".join(filter(None, parts))


def _proof(result: Result) -> str:
    if result.bound_is_false:
        return f"THE BOUND {result.bound:.8g} EXCEEDS THE BEST-KNOWN PLAN"
    if result.status == "optimal":
        return f"proved in {result.solving_seconds:.1f} s"
    if result.bound is None:
        return ""
    return f"at least {result.bound:.8g}" + " vehicles" * result.bounds_vehicles


def file_table(results: Sequence[Result]) -> str:
    header = (
        *("Set", "File", "Time", "Vehicles", "Best", "Objective", "Best known", "Gap"),
        *("PyVRP", "Iterations/s", "Remark"),
    )
    rows = [
        (
            result.set,
            result.label,
            f"{result.setup.seconds:g} s",
            (result.best_vehicles and result.vehicles) or "",
            result.best_vehicles or "",
            "-" if result.objective is None else f"{result.objective:.8g}",
            "" if result.best_objective is None else f"{result.best_objective:.8g}",
            percent(result.gap),
            _peer_gap([result], results),
            f"{result.rate:,.0f}" if result.rate else "",
            result.remark or _proof(result),
        )
        for result in results
        if result.setup.method != PEER
    ]
    return markdown(header, rows)


def _variant(result: Result) -> str:
    settings = result.label.partition(" ")[2] if result.set in _BY_SETTINGS else ""
    return f"{result.set} {settings}".strip()


def proof_table(results: Sequence[Result]) -> str:
    """Of the runs of `--method exact`, by set and size. A row counts with its longest limit."""
    ordered = sorted(results, key=lambda result: result.setup.seconds)
    latest = {(r.set, r.label): r for r in ordered if r.setup.method == "exact"}
    groups = defaultdict(list)
    for result in latest.values():
        groups[_variant(result).split(" customers=")[0], result.customers].append(result)
    header = (
        *("Set", "Customers", "Proved", "Median time", "Longest"),
        *("Limit of the others", "Their mean gap", "Vehicles open", "No bound"),
    )
    return markdown(header, [(*key, *_proofs(groups[key])) for key in sorted(groups)])


def _proofs(group: Sequence[Result]) -> tuple[object, ...]:
    times = [result.solving_seconds for result in group if result.status == "optimal"]
    others = [result for result in group if result.status != "optimal"]
    gaps = [result.proof_gap for result in others if result.proof_gap is not None]
    limits = sorted({result.setup.seconds for result in others})
    return (
        f"{len(times)} of {len(group)}",
        *(f"{measure(times):.1f} s" if times else "" for measure in (median, max)),
        ", ".join(f"{limit:g} s" for limit in limits),
        f"{fmean(gaps):.1f}%" if gaps else "",
        sum(result.bounds_vehicles for result in others) or "",
        sum(result.bound is None for result in others) or "",
    )


def set_table(results: Sequence[Result]) -> str:
    """A line for each set and time, and for each variant of evrptw, evrpnl and solomon."""
    groups = defaultdict(list)
    for result in results:
        if result.setup.method not in (PEER, "exact"):
            groups[_variant(result), result.setup.seconds].append(result)
    header = (
        *("Set", "Time", "Plans", "At or below best", "Below", "Proved", "Vehicles (best)"),
        *("Mean gap", "Worst gap", "PyVRP", "Iterations/s"),
    )
    rows = [
        (name, f"{seconds:g} s", *_summary(group, results))
        for (name, seconds), group in groups.items()
    ]
    return markdown(header, rows)


def _summary(group: Sequence[Result], results: Sequence[Result]) -> tuple[object, ...]:
    solved = [result for result in group if result.objective is not None]
    used = sum(result.vehicles or 0 for result in solved)
    best = sum(result.best_vehicles or 0 for result in solved)
    rate = fmean(result.rate for result in group)
    return (
        f"{len(solved)} of {len(group)}",
        sum(result.reaches_best for result in group),
        sum(result.beats_best for result in group),
        sum(result.status == "optimal" for result in group) or "",
        f"{used} ({best})" if best else "",
        percent(mean_gap(group)),
        percent(max((result.gap for result in group if result.gap is not None), default=None)),
        _peer_gap(group, results),
        f"{rate:,.0f}" if rate else "",
    )


def _peer_gap(group: Sequence[Result], results: Sequence[Result]) -> str:
    files = {(result.set, result.label) for result in group}
    peers = [r for r in results if r.setup.method == PEER and (r.set, r.label) in files]
    missing = len(files) - sum(peer.gap is not None for peer in peers)
    return percent(mean_gap(peers)) + (f" ({missing} missing)" if peers and missing else "")
