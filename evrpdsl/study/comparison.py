"""Saved plans or fronts, side by side."""

import json
from collections.abc import Callable, Sequence
from typing import Any

from attrs import asdict, frozen

from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.plan import Plan, Value
from evrpdsl.report.text import headed, number
from evrpdsl.run.ranking import is_valid, points_of
from evrpdsl.study.indicators import Indicators, indicators


@frozen
class Comparison:
    names: tuple[str, ...]
    plans: tuple[Plan, ...]
    # Absent when plans without fronts have unlike objectives, as after a change of model.
    indicators: tuple[Indicators | None, ...]

    @classmethod
    def of(cls, named: Sequence[tuple[str, Plan]]) -> "Comparison":
        names, plans = zip(*named, strict=True)
        for name, plan in named:
            if plan.routes and not plan.objectives and not plan.violations and not plan.reasons:
                cure = "work them out with `evrpc verify SPEC PLAN --out FILE`"
                raise SpecError.at(Span(name), "this plan states no objective values", cure)
        mismatch = _mismatch(named)
        if mismatch is not None and any(plan.front for plan in plans):
            raise mismatch
        fronts = [[] if mismatch or not plan.objectives else points_of(plan) for plan in plans]
        return cls(names, plans, tuple(indicators(fronts)))

    @property
    def has_fronts(self) -> bool:
        return any(self.indicators) and any(len(plan.objectives) > 1 for plan in self.plans)

    def rows(self) -> list[list[str]]:
        """The header, then each fact that some plan has."""
        columns = [_facts(plan) for plan in self.plans]
        if self.has_fronts:
            for facts, plan, measured in zip(columns, self.plans, self.indicators, strict=True):
                facts |= _front_facts(plan, measured)
        labels = dict.fromkeys(label for facts in columns for label in facts if facts[label])
        body = [[label, *(facts.get(label) or "-" for facts in columns)] for label in labels]
        return [["", *self.names], *body]

    def to_json(self) -> str:
        entries = [
            {
                "file": name,
                "status": plan.status,
                "objectives": [
                    {"name": each.name, "value": each.value} for each in plan.objectives
                ],
                "points": len(points_of(plan)),
                **({} if measured is None else asdict(measured)),
            }
            for name, plan, measured in zip(self.names, self.plans, self.indicators, strict=True)
        ]
        return json.dumps({"plans": entries}, indent=2, ensure_ascii=False)


def _mismatch(named: Sequence[tuple[str, Plan]]) -> SpecError | None:
    def kinds(plan: Plan) -> str:
        return ", ".join(
            headed(each.name, each.unit) + " to maximize" * each.maximize
            for each in plan.objectives
        )

    valid = [
        (name, kinds(each))
        for name, plan in named
        for each in plan.front or (plan,)
        if is_valid(plan) and plan.objectives
    ]
    for name, own in valid:
        if own != valid[0][1]:
            message = f"its objectives are {own}, but those of {valid[0][0]} are {valid[0][1]}"
            return SpecError.at(Span(name), message, "compare fronts of the same objectives")
    return None


def _facts(plan: Plan) -> dict[str, str]:
    def listed(values: Sequence[Value]) -> dict[str, str]:
        return {headed(each.name, each.unit): number(each.value) for each in values}

    def optional(value: Any, write: Callable[[Any], str]) -> str:
        return "" if value is None else write(value)

    currency = plan.units.get("cost")
    figures = {
        **listed(plan.objectives),
        **listed(plan.totals),
        **{headed(f"cost: {name}", currency): number(cost) for name, cost in plan.costs.items()},
        "gap": optional(plan.gap, "{:.2%}".format),
        "routes": str(len(plan.routes)),
        "unserved": str(len(plan.unserved) or ""),
    }
    return {
        "status": plan.status,
        **(figures if is_valid(plan) else {}),
        **{f"param {name}": str(value) for name, value in plan.parameters.items()},
        "method": plan.method or "",
        "seed": optional(plan.seed, str),
        "solving (s)": optional(plan.times.get("solving"), "{:.1f}".format),
    }


def _front_facts(plan: Plan, measured: Indicators | None) -> dict[str, str]:
    if measured is None:
        return {}
    return {
        "points": str(len(points_of(plan))),
        "hypervolume": f"{measured.hypervolume:.4f}",
        "share of joint front": f"{measured.share:.1%}",
        "spacing": "" if measured.spacing is None else f"{measured.spacing:.4f}",
        "spread": f"{measured.spread:.4f}",
    }
