"""A spec with its tables, held in memory."""

from collections.abc import Mapping

from attrs import field, frozen

from evrpdsl.language import compile_spec
from evrpdsl.model.plan import Plan
from evrpdsl.model.plan_file import plan_from_dict
from evrpdsl.model.problem import Problem


@frozen
class Spec:
    text: str
    tables: Mapping[str, str] = field(factory=dict)

    def compile(self) -> Problem:
        return compile_spec(self.text, name="case.evrp", tables=dict(self.tables))

    def __str__(self) -> str:
        used = (f"--- {name}\n{text}" for name, text in self.tables.items() if name in self.text)
        return "\n".join([self.text.strip(), *used])


def plan_of(*routes: str | list | dict, **fields: object) -> Plan:
    """A plan as a person would write it. A route may be its ids in one string: "hub a hub"."""
    listed = [route.split() if isinstance(route, str) else route for route in routes]
    return plan_from_dict({"routes": listed, **fields})
