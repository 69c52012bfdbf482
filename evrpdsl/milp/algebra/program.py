"""A MILP as indexed declarations, each with a sentence and the place in the spec that caused it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Literal

import numpy as np
from attrs import frozen

from evrpdsl.milp.algebra.formulas import tidy, words
from evrpdsl.milp.algebra.names import Names
from evrpdsl.model.diagnostics import Span

Domain = Literal["Reals", "Integers", "Binary"]
_STATEMENT = re.compile(r"(\w+)(?:\[(.*?)\])?(:| =) (.*)")


@frozen
class Over:
    """An index and its set, as in `l in legs` or `(l, v) in paces`; both empty for a scalar."""

    index: str = ""
    members: str = ""

    @staticmethod
    def parse(text: str) -> "Over":
        index, _, members = text.partition(" in ")
        return Over(index.strip("()"), members)

    @property
    def subscript(self) -> str:
        return f"[{self.index}]" if self.index else ""


@frozen(kw_only=True)
class Component:
    name: str
    over: Over
    sentence: str

    @property
    def formulas(self) -> tuple[str, ...]:
        return ()


@frozen(kw_only=True)
class Given(Component):
    """Data: a list, or a dict from the index to numbers, names or lists."""

    kind: Literal["set", "parameter"]
    value: Any


@frozen(kw_only=True)
class Variables(Component):
    domain: Domain
    low: str
    high: str

    @property
    def formulas(self) -> tuple[str, ...]:
        return self.low, self.high


@frozen(kw_only=True)
class Formula(Component):
    """A family of rows, or a short name for a linear expression."""

    kind: Literal["rows", "definition"]
    formula: str
    section: str
    span: Span | None

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.formula,)


@frozen(kw_only=True)
class Goal:
    name: str  # of its definition
    title: str  # the user's name for it
    maximize: bool
    unit: str
    span: Span | None
    whole: bool  # it takes whole values only
    spread: float  # no two plans differ in it by more


class Milp:
    def __init__(self) -> None:
        self.goals: list[Goal] = []
        self.section = ""  # the heading under which formulas are now being declared
        self.finishers: list[Callable[[Any], None]] = []  # plugins' work on the built model
        self._declared: dict[str, Component] = {}
        self._span: Span | None = None
        self._names = Names()
        self._names.claim("objective")  # the Pyomo objective of an exported model

    def fresh(self, wording: str) -> str:
        """A name not yet in use. Built-in names begin with none of the words that callers use."""
        return self._names.claim(wording, length=60)

    def members(self, name: str) -> Any:
        given = self._declared[name]
        assert isinstance(given, Given)
        return given.value

    def formula_of(self, name: str) -> str:
        return self._declared[name].formulas[0]

    def count(self, over: Over) -> int:
        return len(self.members(over.members)) if over.members else 1

    def set(self, name: str, members: Iterable[Any], sentence: str) -> str:
        self._add(Given(name=name, over=Over(), sentence=sentence, kind="set", value=list(members)))
        return name

    def sets(self, name: str, over: str, lists: Mapping[Any, Sequence[Any]], sentence: str) -> str:
        """A set for each index; empty where `lists` has none."""
        index = Over.parse(over)
        value = {key: list(lists.get(key, ())) for key in self.members(index.members)}
        self._add(Given(name=name, over=index, sentence=sentence, kind="set", value=value))
        return name + index.subscript

    def parameter(self, name: str, over: str, values: Any, sentence: str) -> str:
        """`values` are in the order of the set. Returns the parameter with its subscript."""
        index = Over.parse(over)
        listed = np.asarray(values).tolist()
        value = dict(zip(self.members(index.members), listed, strict=True))
        self._add(Given(name=name, over=index, sentence=sentence, kind="parameter", value=value))
        return name + index.subscript

    def variable(
        self, name: str, over: str, sentence: str, low: str, high: str, domain: Domain = "Reals"
    ) -> str:
        index, low, high = Over.parse(over), tidy(low), tidy(high)
        self._add(
            Variables(name=name, over=index, sentence=sentence, domain=domain, low=low, high=high)
        )
        return name + index.subscript

    def binary(self, name: str, over: str, sentence: str) -> str:
        return self.variable(name, over, sentence, "0", "1", "Binary")

    def define(
        self, name: str, over: str, formula: str, sentence: str, span: Span | None = None
    ) -> str:
        self._formula("definition", name, over, formula, sentence, span)
        return name + Over.parse(over).subscript

    def rows(
        self, name: str, over: str, formula: str, sentence: str, span: Span | None = None
    ) -> None:
        if self.count(Over.parse(over)):
            self._formula("rows", name, over, formula, sentence, span)

    def at(self, span: Span | None) -> "Milp":
        """The same program, for stating what this place of the spec causes."""
        view = copy(self)
        view._span = span
        return view

    def state(self, text: str) -> None:
        """Rows and definitions, each below its sentence. A formula may run over several lines.

        # The sentence of some rows.
        name[l in legs]: x[l] <= drive[l]
        # The sentence of a definition.
        name[s in stops] = sum(x[l] for l in legs_in[s])
        """
        for entry in re.split(r"\n *# ", text)[1:]:
            sentence, _, statement = entry.partition("\n")
            match = _STATEMENT.fullmatch(" ".join(statement.split()))
            assert match, statement
            name, over, sign, formula = match.groups("")
            (self.rows if sign == ":" else self.define)(name, over, formula, sentence, self._span)

    def declarations(self) -> list[Component]:
        """In order, without the data and the definitions that nothing reads."""
        needed = {goal.name for goal in self.goals}
        kept = []
        for one in reversed(self._declared.values()):
            is_rows = isinstance(one, Formula) and one.kind == "rows"
            if is_rows or isinstance(one, Variables) or one.name in needed:
                kept.append(one)
                needed.update(words(" ".join((one.over.members, *one.formulas))))
        return kept[::-1]

    def _formula(
        self, kind: Any, name: str, over: str, formula: str, sentence: str, span: Span | None
    ) -> None:
        self._add(
            Formula(
                name=name,
                over=Over.parse(over),
                sentence=sentence,
                kind=kind,
                formula=tidy(formula),
                section=self.section,
                span=span,
            )
        )

    def _add(self, declaration: Component) -> None:
        assert declaration.name not in self._declared, declaration.name
        self._declared[declaration.name] = declaration
