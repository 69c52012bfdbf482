"""The highest power drawn at a site.

An interval's energy is at most the peak times its length. That product of two variables is made
linear by writing the peak in binary digits (Castro, 2016).
"""

from itertools import product

from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.milp.linear.terms import linear
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Floats

_PEAK_DIGITS = 22


def add_peaks(
    form: Formulation, highest: Floats, sites_of: dict[str, int], span: Span | None
) -> None:
    """`highest` bounds each site's peak, and `sites_of` has each interval's site."""
    p, graph = form.program, form.graph
    sites = {graph.site_names[site]: most for site, most in enumerate(highest) if most}
    metered = {name: graph.site_names[site] for name, site in sites_of.items() if highest[site]}
    digits = range(1, _PEAK_DIGITS + 1)
    p.sets("digits", "w in sites", dict.fromkeys(sites, digits), "The binary digits of the peak.")
    over = "(w, b) in " + p.set(
        "site_digits", product(sites, digits), "Each site with each digit of its peak."
    )
    p.parameter(
        "digit_power",
        over,
        [sites[w] / 2**b for w in sites for b in digits],
        "The power that the digit stands for.",
    )
    p.binary("has_digit", over, "The digit of the site's peak.")
    p.at(span).state("""
        # The highest power, rounded down to the last digit.
        peak[w in sites] = sum(digit_power[w, b] * has_digit[w, b] for b in digits[w])
    """)
    some = "i in " + p.set(
        "metered_intervals", metered, "The intervals at sites whose peak counts."
    )
    p.parameter("meter", some, list(metered.values()), "The interval's site.")
    each = "(i, b) in " + p.set(
        "interval_digits", product(metered, digits), "Each such interval with each digit."
    )
    ends = [name for name in p.members("last_intervals") if name in metered]
    steps = "(i, b) in " + p.set(
        "step_digits", product(ends, digits), "The same, for last intervals."
    )
    p.variable("digit_time", each, "The interval's length times the digit.", "0", "step_length[i]")
    last = f"digit_power[meter[i], {_PEAK_DIGITS}]"
    p.at(span).state(f"""
        # A digit lasts no longer than the interval.
        digit_time_most[{each}]: digit_time[i, b] <= interval_length[i]
        # It lasts all through the step, or not at all.
        digit_time_if_set[{steps}]: sum(digit_time[j, b] for j in intervals_so_far[i])
            == step_length[i] * has_digit[meter[i], b]
        # No interval draws more than the peak.
        within_peak[{some}]: interval_energy[i]
            <= sum(digit_power[meter[i], b] * digit_time[i, b] for b in digits[meter[i]])
            + {last} * interval_length[i]
        # A closed site has no peak.
        peak_if_open[{over}]: has_digit[w, b] <= opened[w]
    """)
    form.offer("site", "peak", linear("peak[{0}]", 0, highest))
