"""What plugins see of the model when they add rows of their own."""

from typing import Any

from attrs import frozen

from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.model.diagnostics import SpecError


@frozen
class Legs:
    """`model.network`: what each index of `model.drive` stands for."""

    legs: list[str]
    origin_id: dict[str, str]
    destination_id: dict[str, str | None]  # None at the end of an open route
    fleet_name: dict[str, str]
    period: dict[str, int]  # from 1


def add_hooks(form: Formulation) -> None:
    graph, problem = form.graph, form.problem
    ids = [*(site.id for site in problem.sites), None]
    fleets = [fleet.name for fleet in problem.fleets]

    def by_leg(values: Any) -> dict[str, Any]:
        return dict(zip(graph.leg_names, values, strict=True))

    def finish(model: Any) -> None:
        model.network = network = Legs(
            graph.leg_names,
            by_leg(ids[site] for site in graph.site[graph.tail]),
            by_leg(ids[site] for site in graph.site[graph.head]),
            by_leg(fleets[number] for number in graph.fleet[graph.tail]),
            by_leg((graph.period[graph.tail] + 1).tolist()),
        )

        def driven(origin: str, destination: str, fleet: str | None = None) -> Any:
            """How often the road is driven. It is an expression even if no leg takes that road."""
            return model.never + sum(
                model.drive[leg]
                for leg in network.legs
                if (network.origin_id[leg], network.destination_id[leg]) == (origin, destination)
                and fleet in (None, network.fleet_name[leg])
            )

        model.driven = driven
        for hook in problem.milp_hooks:
            try:
                hook(model, problem)
            except SpecError:
                raise
            except Exception as error:
                message = f"a plugin failed while adding its MILP rows: {error!r}"
                raise SpecError.at(None, message, "mend the plugin") from error

    if problem.milp_hooks:
        form.program.variable(
            "never", "", "Always 0; it keeps a plugin's empty sums legal.", "0", "0"
        )
        form.program.finishers.append(finish)
