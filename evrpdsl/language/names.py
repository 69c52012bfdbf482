"""Checks names, calls and sizes before anything is evaluated, in branches not taken too."""

from collections import Counter
from collections.abc import Iterator

from attrs import define, field

from evrpdsl.language import syntax
from evrpdsl.language.limits import MAX_DEPTH, MAX_TERMS
from evrpdsl.language.program import Program
from evrpdsl.language.syntax import Let, Name, Node, Param
from evrpdsl.language.units import parse_unit
from evrpdsl.language.vocabulary import (
    AGGREGATES,
    BUILT_IN_NAMES,
    FUNCTIONS,
    MATRIX_SOURCES,
    OWNERS,
    RESERVED,
    SCOPES,
    SOFT_VARIABLES,
    variables_of,
)
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import counted, did_you_mean, listed


@define
class _Extent:
    """The size of an expression with its lets written out, given that of each parameter."""

    terms: int = 1
    depth: int = 1
    uses: Counter[str] = field(factory=Counter)
    depth_of_use: dict[str, int] = field(factory=dict)

    def include(self, part: "_Extent", times: int = 1, below: int = 1) -> None:
        self.terms += times * part.terms
        self.depth = max(self.depth, below + part.depth)
        for name, count in part.uses.items():
            self.uses[name] += times * count
            deepest = below + part.depth_of_use[name]
            self.depth_of_use[name] = max(self.depth_of_use.get(name, 0), deepest)


class NameChecker:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._extents: dict[Node, _Extent] = {}
        self._open: list[Let | Param] = []

    def check(self) -> None:
        """Check the statements that were added since the last call."""
        program = self._program
        pending, program.unchecked = program.unchecked, []
        for statement in pending:
            if isinstance(statement, Let | Param):
                self._definition(statement, 0)
            else:
                for expression in self._expressions(statement):
                    self._measure(expression, frozenset(), 0)

    def _expressions(self, statement: Node) -> list[Node]:
        parts = [
            p.value if isinstance(p, syntax.Assignment) else p for p in syntax.children(statement)
        ]
        match statement:
            case syntax.RuleLine():
                return [statement]
            case syntax.Declaration(word=Name(name="units")):
                return []
            case syntax.Declaration(word=Name(name="solve")):  # bare words, and a time
                return [part for part in parts if not isinstance(part, Name | syntax.Numeral)]
        return parts

    def _fault(self, node: Node, place: Node, message: str, help: str) -> None:
        self._program.faulty.add(node)
        self._program.reporter.error(place.span, message, help)

    def _definition(self, definition: Let | Param, level: int) -> _Extent:
        if definition not in self._extents:
            parameters = definition.parameters if isinstance(definition, Let) else ()
            names = [parameter.name for parameter in parameters]
            for parameter in parameters:
                if parameter.name in RESERVED or names.count(parameter.name) > 1:
                    message = f"`{parameter.name}` is reserved or used twice"
                    self._fault(definition.value, parameter, message, "choose another name")
            self._open.append(definition)
            extent = self._measure(definition.value, frozenset(names), level)
            if isinstance(definition, Param):  # worked out once, so it adds nothing to its readers
                if override := self._program.overrides.get(definition):
                    extent.include(self._measure(override, frozenset(), level), 0, 0)
                extent = _Extent(depth=extent.depth)
            self._open.pop()
            self._extents[definition] = extent
        return self._extents[definition]

    def _measure(self, node: Node, local: frozenset[str], level: int) -> _Extent:
        extent = _Extent(depth=1 if level < MAX_DEPTH else level + 1)
        if level < MAX_DEPTH:
            parts = [self._measure(*part, level + 1) for part in self._parts(node, local)]
            if isinstance(node, Name) and node.name in local:
                return _Extent(uses=Counter([node.name]), depth_of_use={node.name: 0})
            if definition := self._resolve(node, local):
                body = self._definition(definition, level + 1)
                extent = _Extent(body.terms, body.depth + 1)
                for name, part in zip(getattr(definition, "parameters", ()), parts, strict=False):
                    extent.include(
                        part, body.uses[name.name], 1 + body.depth_of_use.get(name.name, 0)
                    )
            else:
                for part in parts:
                    extent.include(part)
        if extent.depth > MAX_DEPTH:
            message = f"this expression is nested more than {MAX_DEPTH} deep, its lets written out"
            raise self._program.reporter.abandon(node.span, message, "group long sums in brackets")
        if extent.terms > MAX_TERMS:
            message = f"this expression has more than {MAX_TERMS:,} parts, its lets written out"
            cure = "use a `param` for what is known beforehand, or a table"
            raise self._program.reporter.abandon(node.span, message, cure)
        return extent

    def _parts(self, node: Node, local: frozenset[str]) -> Iterator[tuple[Node, frozenset[str]]]:
        """The nodes below, each with the local names that it sees."""
        seen, inner = {}, local
        for clause in getattr(node, "clauses", ()):
            seen[clause] = inner
            if isinstance(clause, syntax.Repetition):
                if (name := clause.name.name) in RESERVED or name in inner - local:
                    cure = "choose another name, as in `for k in distinct(visit.area)`"
                    self._fault(clause, clause.name, f"`{name}` is reserved or used twice", cure)
                inner |= {name}
        if isinstance(node, syntax.Repetition):
            seen[node.items], inner = local, local | {node.name.name}
        return ((child, seen.get(child, inner)) for child in syntax.children(node))

    def _resolve(self, node: Node, local: frozenset[str]) -> Let | Param | None:
        """Check one node, and give the let or param that it stands for."""
        definition = None
        match node:
            case Name():
                definition = self._name(node, local)
            case syntax.FunctionCall():
                definition = self._call(node)
            case (
                syntax.Attribute(owner=owner, name=name)
                | syntax.Index(owner=owner, key=syntax.String(value=name))
            ):
                self._note_read(node, owner, name, local)
            case syntax.Numeral(unit=syntax.UnitToken() as unit) | syntax.Conversion(unit=unit):
                self._unit(node, unit)
            case syntax.ForClause() if node.scope not in SCOPES:
                cure = did_you_mean(node.scope, SCOPES, f"the scopes are {listed(SCOPES, 'and')}")
                cure = {"customer": "write `visit`", "vehicle": "write `route`"}.get(
                    node.scope, cure
                )
                self._fault(node, node, f"`{node.scope}` is not a scope", cure)
            case syntax.Aggregation(function=function) if function.name not in AGGREGATES:
                cure = did_you_mean(function.name, AGGREGATES, f"use {listed(AGGREGATES)}")
                self._fault(node, function, f"`{function.name}` does not range over a scope", cure)
        if definition in self._open:
            circle = [line.name.name for line in self._open[self._open.index(definition) :]]
            message = f"`{circle[0]}` is defined by itself: {' -> '.join([*circle, circle[0]])}"
            self._fault(
                node, node, message, "recursion is not allowed; a `resource` can accumulate"
            )
            return None
        return definition

    def _unit(self, node: Node, token: syntax.UnitToken) -> None:
        try:
            parse_unit(token.name)
        except SpecError as error:
            self._fault(node, token, error.diagnostics[0].message, error.diagnostics[0].help)

    def _note_read(self, node: Node, owner: Node, name: str, local: frozenset[str]) -> None:
        if isinstance(owner, syntax.FunctionCall) and owner.function.name == "visit":
            owner = owner.function
        word = owner.name if isinstance(owner, Name | syntax.Attribute) else ""
        if word == "trip" and (word in local or word in self._program.names):
            word = ""
        if word == "arc" or name in SOFT_VARIABLES or name not in variables_of(word):
            self._program.reads.add((OWNERS.get(word, "any"), name))
            self._program.readers.setdefault(name, []).append((word, node))

    def _name(self, node: Name, local: frozenset[str]) -> Let | Param | None:
        found = self._program.lookup(node)
        self._program.reads.add(("name", node.name))
        if isinstance(found, Let) and found.parameters:
            call = f"{node.name}({', '.join(parameter.name for parameter in found.parameters)})"
            self._fault(node, node, f"`{node.name}` needs its arguments", f"write `{call}`")
        elif isinstance(found, Let | Param):
            return found
        elif found is None and node.name not in BUILT_IN_NAMES:
            owner = next((s for s in SCOPES if node.name in variables_of(s) and s != "trip"), None)
            otherwise = "declare it with `param` or `let`; text and ids from tables go in quotes"
            known = [*local, *self._program.names, *BUILT_IN_NAMES]
            cure = f"did you mean `{owner}.{node.name}`?" if owner else ""
            self._unknown(
                node, node, "name", cure or did_you_mean(node.name, known, otherwise, 0.7)
            )
        return None

    def _unknown(self, node: Node, name: Name, what: str, cure: str) -> None:
        if self._program.unparsed_words.isdisjoint((name.name, "*")):
            self._fault(node, name, f"unknown {what} `{name.name}`", cure)
        self._program.faulty.add(node)

    def _call(self, node: syntax.FunctionCall) -> Let | None:
        name, found = node.function.name, self._program.lookup(node.function)
        let = found if isinstance(found, Let) and found.parameters else None
        signatures = {**FUNCTIONS, **self._program.extensions.signatures}
        if let:
            signatures[name] = (len(let.parameters), len(let.parameters))
        given = len(node.arguments)
        is_own = let or name in self._program.extensions.signatures
        if name in AGGREGATES and (given < 2 or name not in ("min", "max")):
            example = "count(visit)" if name == "count" else f"{name}(... for visit)"
            self._fault(node, node, f"`{name}` needs a scope to range over", f"write `{example}`")
        elif found and name not in signatures:
            self._fault(node, node.function, f"`{name}` takes no arguments", "multiply with `*`")
        elif name not in signatures:
            known = [*signatures, *self._program.names, *self._program.standard, *AGGREGATES]
            cure = did_you_mean(name, known, "define it with `let`, or is an `include` missing?")
            self._unknown(node, node.function, "function", cure)
        elif not signatures[name][0] <= given <= (signatures[name][1] or given):
            due = signatures[name][0]
            message = f"`{name}` takes {counted(due, 'argument')}, but is given {given}"
            order = listed((parameter.name for parameter in let.parameters), "and") if let else ""
            self._fault(node, node, message, f"give {order or due}")
        elif node.options and (is_own or name not in (*MATRIX_SOURCES, "profile")):
            self._fault(
                node, node.options[0], f"`{name}` takes no named arguments", "omit the name"
            )
        else:
            return let
        return None
