"""`visit(a)`: a quantity of the stop at one customer, whichever group of vehicles makes it."""

from collections import defaultdict
from typing import Any

import numpy as np

from evrpdsl.milp.linear.terms import LinearTerm, linear
from evrpdsl.milp.linear.writer import Writer

_NOBODY = "nobody"


def of_named(w: Writer, sites: Any, visits: Writer, each: LinearTerm, name: str) -> LinearTerm:
    """For each row, the quantity at the customer in `sites`; 0 if no such visit is made.

    `each` is the quantity over `visits`. A customer that is not split has at most one visit in a
    period, so that is the sum over its stops.
    """
    stops = defaultdict(list)
    for row, key in enumerate(
        zip(*(visits.frame.axes[a] for a in ("visit", "period")), strict=True)
    ):
        stops[key].append(row)
    wanted = [stops.get(key, []) for key in zip(sites, w.frame.axes["period"], strict=True)]
    labels = visits.frame.labels
    lists = {f"as_{labels[rows[0]]}" if rows else _NOBODY: rows for rows in wanted}
    p, subject = w.program, w.subject
    named = p.set(w.name("named"), lists, f"The visits that {subject} names, each by one stop.")
    members = {label: [labels[row] for row in rows] for label, rows in lists.items()}
    own = p.sets(w.name("stops"), f"i in {named}", members, "The stops that can be that visit.")
    total = p.define(
        w.name(name),
        f"i in {named}",
        f"sum({visits.formula(each)} for {visits.frame.index} in {own})",
        f"`{name}` of the named visit; 0 if it is not made.",
        w.span,
    )
    which = [f"as_{labels[rows[0]]}" if rows else _NOBODY for rows in wanted]
    index = p.parameter(w.name("names"), w.frame.over, which, "The visit that the element names.")
    low = [each.low[rows].min(initial=0) for rows in wanted]
    high = [each.high[rows].max(initial=0) for rows in wanted]
    return linear(total.replace("[i]", f"[{index}]"), np.array(low), np.array(high), each.whole)
