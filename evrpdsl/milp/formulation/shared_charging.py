"""What ties charging to the time of day and to other vehicles: prices, nights, plugs and power."""

import numpy as np

from evrpdsl.milp.formulation.base import Doubt, Formulation
from evrpdsl.milp.formulation.nights import add_nights
from evrpdsl.milp.formulation.plugs import add_plugs
from evrpdsl.milp.formulation.power import add_power
from evrpdsl.milp.formulation.prices import add_prices, declare_draws
from evrpdsl.milp.linear.terms import known
from evrpdsl.milp.network.horizon import cycle_of
from evrpdsl.milp.network.timing import Timing


def add_shared_charging(form: Formulation, timing: Timing | None) -> None:
    problem, features = form.problem, form.problem.features
    plugs = [getattr(site, "min_plugs", 0) for site in problem.sites]
    scopes = {"cost": "charge", "night_cost": "route", "plugs": "site", "peak": "site"}
    for name, scope in scopes.items():
        if scope in form.scopes:  # what they are where nobody charges
            values = plugs if name == "plugs" else np.zeros(len(form.scopes[scope].names))
            form.offer(scope, name, known(values))
    if timing is None or not any(fleet.battery for fleet in problem.fleets):
        return
    form.program.section, cycle = "Charging", cycle_of(problem)
    draws = (
        declare_draws(form)
        if features.keys() & {"prices by the hour", "grid", "overnight charging"}
        else {}
    )
    if form.reads("charge", "cost"):
        add_prices(form, timing, draws)
    stays = add_nights(form, timing) if cycle else {}
    if "plugs" in features:
        add_plugs(form, timing, stays)
    if "grid" in features or (stays and form.reads("route", "night_cost")):
        add_power(form, timing, draws, stays)
    longest = (timing.longest_charge + form.graph.service)[list(form.graph.chargers)].max(initial=0)
    if cycle and longest > cycle and features.keys() & {"plugs", "grid"}:
        form.doubts.append(
            Doubt("Charges that last longer than a day are left out.", duration=cycle)
        )
