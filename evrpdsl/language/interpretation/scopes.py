"""What each scope offers, and where it may be read."""

from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.things.attributes import Attributes
from evrpdsl.language.units import MASS, POWER
from evrpdsl.language.values import (
    BLANK,
    Group,
    Items,
    Loads,
    Namespace,
    Number,
    Range,
    RouteOfVisit,
    Text,
    Things,
    Value,
    describe,
    leaves,
)
from evrpdsl.language.vocabulary import DIMENSIONS, SOFT_VARIABLES, variables_of
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import (
    ROUTE_SCOPES,
    VARIABLES,
    Data,
    Expression,
    NamedVisit,
    Scope,
    Variable,
)
from evrpdsl.model.phrases import did_you_mean, listed

_LEVELS = ("battery", "amount", "initial", "reserve", "final")


class Scopes:
    def __init__(self, environment: Environment, attributes: Attributes) -> None:
        self._environment = environment
        self.attributes = attributes
        self.things = attributes.things

    def enter(self, at: Arithmetic, scope: Scope) -> Context:
        """The context inside an aggregate. It keeps the route or the trip that it ranges over."""
        outer = at.context
        if outer.purpose != "plan":
            message = "a sum or count over the plan cannot stand here"
            raise at.error(message, "it belongs in a rule, a cost or an objective")
        kept = outer.scopes & {"route", "trip"} - {scope} if scope in ROUTE_SCOPES else frozenset()
        axes = {"fleet", "period"} if kept else set()
        guards = tuple(guard for guard in outer.guards if set(guard.axes) <= axes)
        return evolve(outer, scopes=kept | {scope}, guards=guards)

    def element(self, at: Arithmetic, name: str) -> Value:
        context = at.context
        if name == "row" and context.row is None:
            message = "`row` is only readable in the block of a table"
            raise at.error(message, 'such as `customers from "orders.csv" { ... }`')
        if name == "vehicle":
            return self._vehicle(at)
        if name in ("row", "total") or (name == "route" and context.on_route):
            return Namespace(name)
        if name not in context.scopes:
            raise self.out_of_place(at, name)
        if name in ("arc", "trip"):
            return Namespace(name)
        return self._all("request" if name == "ride" else "site", name, name)

    def _all(self, group: Group, axis: Any, scope: str | None = None) -> Things:
        return Things(group, np.arange(len(self.things.groups[group])), (axis,), scope)

    def _vehicle(self, at: Arithmetic) -> Things:
        context = at.context
        if context.fleet is not None:
            context.reads.personal = True
            return Things("fleet", context.fleet)
        if not context.on_route:
            message = "`vehicle` is only readable on a route"
            raise at.error(message, "use it `for route`, `arc`, `visit`, `charge` or `ride`")
        return self._all("fleet", "fleet")

    def out_of_place(self, at: Arithmetic, name: str) -> SpecError:
        context = at.context
        if context.purpose == "data":
            cure = "this value must be known before the search; a rule can read the plan"
        elif context.purpose != "plan":
            readable = [*sorted(context.scopes - {"vehicle", "reload"}), "vehicle"]
            cure = f"this line can read only {listed(readable, 'and')}"
        elif name == "route" and context.on_route:
            cure = "write the rule `for route`, with `all(... for ...)` inside it"
        elif context.scopes:
            in_hand = listed(sorted(context.scopes), "and")
            cure = f"this ranges over {in_hand}; add an aggregate, such as `sum(... for {name})`"
        else:
            cure = f"write `sum(... for {name})`, or end a rule with `for {name}`"
        return at.error(f"`{name}` is not readable here", cure)

    def attribute(self, at: Arithmetic, owner: Value, name: str) -> Value:
        match owner:
            case Namespace(name="row"):
                assert at.context.row is not None
                at.context.reads.personal = True
                return at.context.row.require(at, name)
            case Namespace(name="arc"):
                return self._of_arc(at, name)
            case Namespace(name="trip"):
                return self._of_trip(at, name)
            case Namespace():
                return self._of_route(at, name)
            case Things():
                return self._of_things(at, owner, name)
            case Loads() if name in owner.parts:
                return owner.parts[name]
            case Loads():
                cure = did_you_mean(name, owner.parts, f"it has {listed(owner.parts, 'and')}")
                raise at.error(f"this load has no dimension `{name}`", cure)
            case Range() if name in ("start", "end"):
                return owner.low if name == "start" else owner.high
        word = operators.text(at, owner)
        if isinstance(word, Text) and not word.axes:
            return self._of_things(at, self.things.find(at, word.values), name)
        cure = "a load has named dimensions once it is written `{weight: ..., volume: ...}`"
        raise at.error(f"{describe(owner)} has no `{name}`", cure)

    def _of_arc(self, at: Arithmetic, name: str) -> Value:
        context, network = at.context, self.attributes.network
        if name == "from":
            origins = self._all("site", "from")
            return evolve(origins, values=origins.values[context.origins])
        if name == "to":
            return self._all("site", "to")
        if name in network.matrix_names or (
            context.purpose == "network" and name in network.MEASURES
        ):
            return network.read(at, name)
        if name == "payload" and context.purpose != "network":
            return self._payload(at)
        if name not in VARIABLES["arc"]:
            known = [*VARIABLES["arc"], "payload", "from", "to", *network.matrix_names]
            cure = did_you_mean(name, known, f"it has {listed(known, 'and')}")
            raise at.error(f"an arc has no `{name}`", cure)
        if context.purpose == "network" or (context.purpose, name) == ("energy", "energy"):
            cure = "roads are known before the search" if name == "load" else "use `arc.distance`"
            raise at.error(f"`arc.{name}` is not readable here", cure)
        return self.variable(at, "arc", name)

    def _payload(self, at: Arithmetic) -> Number:
        """The mass aboard, whatever the load's dimensions are called."""
        parts: Any = leaves(self.variable(at, "arc", "load"))
        masses = [part for part in parts if part.dimension == self._environment.units.due(MASS)]
        if not masses:
            cure = "give the mass yourself: `electric_traction(2500 kg + 75 kg * arc.load, ...)`"
            raise at.error("this needs the mass aboard, but no load is a mass", cure)
        return at.total(masses)

    def _of_route(self, at: Arithmetic, name: str) -> Value:
        if name == "period":
            return self._period(at)
        known = [*(name for name in VARIABLES["route"] if name != "night_cost"), "period"]
        if name not in known:
            cure = did_you_mean(name, known, f"it has {listed(known, 'and')}")
            raise at.error(f"a route has no `{name}`", cure)
        if "route" not in at.context.scopes:
            raise self.out_of_place(at, "route")
        return self.variable(at, "route", name)

    def _of_trip(self, at: Arithmetic, name: str) -> Value:
        if name not in VARIABLES["trip"]:
            otherwise = f"it has {listed(VARIABLES['trip'], 'and')}; sum the rest `for visit`"
            raise at.error(
                f"a trip has no `{name}`", did_you_mean(name, VARIABLES["trip"], otherwise)
            )
        return self.variable(at, "trip", name)

    def _period(self, at: Arithmetic) -> Number:
        if at.context.purpose in ("energy", "network"):
            message = "roads and `energy` are the same in every period"
            raise at.error(message, "put what changes by period in a rule or a cost")
        return Number(np.arange(1.0, self._environment.periods + 1), ("period",))

    def _of_things(self, at: Arithmetic, things: Things, name: str) -> Value:
        if name in variables_of(things.scope) and not self._is_shadowed(at, things, name):
            return self.variable(at, things.scope, name, things.named)
        if things.named and not things.axes and things.named.values < 0:
            return BLANK
        has_period = at.context.on_route or "stock" in at.context.scopes
        if name == "period" and things.scope and has_period:
            return self._period(at)
        value = self.attributes.read(at, things, name)
        if (
            name == "delivery"
            and isinstance(value, Items)
            and (things.axes or things.named)
            and has_period
        ):
            return operators.item_at(at, value, self._period(at))
        if things.group == "fleet" and name in _LEVELS and isinstance(value, Number):
            return evolve(value, level=True)
        return value

    def _is_shadowed(self, at: Arithmetic, things: Things, name: str) -> bool:
        if name not in SOFT_VARIABLES or things.named:
            return False
        kinds = self.attributes.kinds_with_own(name)
        if kinds and kinds.isdisjoint(("customer",) if name == "route" else ("depot", "station")):
            message = (
                f"`{things.scope}.{name}` is always empty here: it means the attribute "
                f"`{name}` that a {min(kinds)} has, not what the plan gives"
            )
            self._environment.reporter.warn(at.span, message, "rename the attribute or its column")
        return bool(kinds)

    def variable(self, at: Arithmetic, scope: Any, name: str, named: Data | None = None) -> Value:
        def formula(dimension: int = 0) -> Expression:
            if named:
                return NamedVisit(named, name, dimension, at.span)
            return Variable(scope, name, dimension, at.span)

        units = self._environment.units
        if name in SOFT_VARIABLES and at.context.purpose != "plan":
            cure = "it belongs in a rule, a cost or an objective"
            raise at.error(f"`{scope}.{name}` is not readable here", cure)
        if name == "route":
            return RouteOfVisit(formula())
        if name in DIMENSIONS:
            dimension = units.due(DIMENSIONS[name])
            number = Number(formula=formula(), dimension=dimension, level=name in _LEVELS)
            return at.convert(number, units.read("kW", None)) if dimension == POWER else number
        loads = self._environment.load_dimensions()
        parts: dict[str, Value] = {
            part: Number(formula=formula(index), dimension=dimension)
            for index, (part, dimension) in enumerate(loads.items())
        }
        return parts[""] if "" in parts else Loads(parts)

    def battery_size(self, context: Context, span: Span) -> Number:
        """What a share stands for, next to a battery level."""
        at, things = Arithmetic(self._environment, context, span), self.things
        if context.on_route or context.fleet is not None:
            fleets = self._vehicle(at)
        else:
            electric = [fleet.index for fleet in things.groups["fleet"] if fleet.value("battery")]
            if len(electric) != 1:
                message = "it is not clear which battery this share is of"
                raise at.error(message, "compare inside the aggregate: `all(... for visit)`")
            fleets = Things("fleet", electric[0])
        size = self.attributes.read(at, fleets, "battery")
        if not isinstance(size, Number):  # there is no fleet
            raise AlreadyReported
        return size
