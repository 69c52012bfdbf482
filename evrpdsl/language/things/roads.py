"""`roads(...)`: distances or times on a street map, or from a server."""

from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.data.roads.extract import PROFILES, SUFFIXES, Extract, saved_copy
from evrpdsl.data.roads.matrices import RoadMatrices, road_matrices
from evrpdsl.data.roads.router import Router
from evrpdsl.data.roads.server import TIMEOUT, Server, is_address
from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.things.geometry import Geometry
from evrpdsl.language.units import parse_unit
from evrpdsl.language.values import Number
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Floats
from evrpdsl.model.phrases import did_you_mean, listed

_OPTIONS = ("profile", "value", "within", "timeout")
_WITHIN = 1000.0  # metres from a road, beyond which a site is refused
_NEAR = 200.0  # and beyond which it gets a warning


def read_roads(
    at: Arithmetic, call: syntax.FunctionCall, geometry: Geometry
) -> tuple[RoadMatrices, str]:
    """The matrices, and which of them is meant: `distance` or `time`."""
    environment, context = at.environment, at.context
    options = {option.name: option.value for option in call.options}
    for name in options.keys() - _OPTIONS:
        cure = did_you_mean(name, _OPTIONS, f"it takes {listed(_OPTIONS, 'and')}")
        raise at.error(f"`roads` has no option `{name}`", cure)
    profile, value = (
        nodes.string(environment, options[name], context, f"`{name}`") if name in options else None
        for name in ("profile", "value")
    )
    if (quantity := value or context.quantity or "") not in ("distance", "time"):
        cure = 'set it as the network\'s `distance` or `time`, or add `value = "time"`'
        raise at.error("it is not clear whether this is a distance or a time", cure)
    within = _amount(at, options.get("within"), "within", "m")
    timeout = _amount(at, options.get("timeout"), "timeout", "s")
    name = nodes.string(environment, call.arguments[0], context, "a map's name")
    source = name if is_address(name) else environment.program.files.key(name, at.span)

    def load() -> RoadMatrices:
        positions = _positions(at, geometry)
        try:
            matrices = road_matrices(_router(at, source, profile, timeout), positions)
        except SpecError as error:  # at the spec's line, whatever it names
            fault = error.diagnostics[0]
            about = f"`{fault.span.file}`: " if fault.span and fault.span != at.span else ""
            raise SpecError([evolve(fault, message=about + fault.message, span=at.span)]) from None
        _check_sites(at, matrices, within, profile)
        return matrices

    key = ("roads", source, profile, within)
    return environment.once(key, at.span, "these roads", load), quantity


def road_values(at: Arithmetic, matrices: RoadMatrices, quantity: str) -> tuple[Floats, str]:
    """With their unit. A spec without units has kilometres and minutes, as for `haversine`."""
    if quantity == "distance":
        values, unit, usual = matrices.metres(), "m", 1000
    else:
        values, unit, usual = matrices.seconds(), "s", 60
    return values if at.environment.units.enabled else values / usual, unit


def _amount(at: Arithmetic, node: syntax.Node | None, name: str, unit_name: str) -> float | None:
    """In this unit, which is also that of a plain number in a spec without units."""
    if node is None:
        return None
    value, units = at.environment.evaluate(node, at.context), at.environment.units
    unit = parse_unit(unit_name)
    due = units.due(unit.dimension)
    if not (
        isinstance(value, Number) and value.scalar and value.values > 0 and value.dimension == due
    ):
        example = f"60 {unit_name}" if units.enabled else f"60 for 60 {unit_name}"
        raise at.error(f"`{name}` must be an amount above zero", f"write it like {example}")
    return float(value.values / units.factor(unit) if units.enabled else value.values)


def _positions(at: Arithmetic, geometry: Geometry) -> list[Any]:
    ids = at.environment.things.ids("site")
    pairs = zip(ids, geometry.positions, strict=True)
    if lacking := [name for name, point in pairs if not (point and geometry.geographic)]:
        message = (
            f"`roads` needs `lat` and `lon` of every site, also of {listed(lacking, 'and', 5)}"
        )
        raise at.error(message, "give them, in place of any `x` and `y`")
    return list(geometry.positions)


def _router(at: Arithmetic, source: str, profile: str | None, timeout: float | None) -> Router:
    if is_address(source):
        if profile:
            message = (
                "osrm-routed keeps to the profile that it was prepared with, whatever is asked"
            )
            at.environment.reporter.warn(at.span, message, "name a server for each profile")
        return Server(source, profile or "driving", min(timeout or TIMEOUT, 1e6))
    if profile not in (None, *PROFILES):
        raise at.error(f"there is no profile `{profile}`", f"use {listed(PROFILES)}")
    if not source.endswith(SUFFIXES):
        cure = f'a map ends in {listed(SUFFIXES)}, and a server begins with "http://"'
        raise at.error(f"`{source}` is neither a map nor a server", cure)
    content = at.environment.program.files.unread(source, at.span)
    path = saved_copy(content, source) if isinstance(content, bytes) else content
    try:
        return Extract.open(path, profile or "car")
    except OSError as error:
        raise at.error(f"cannot read `{path}`: {error.strerror}", "check the name") from None


def _check_sites(
    at: Arithmetic, matrices: RoadMatrices, within: float | None, profile: str | None
) -> None:
    ids, metres = at.environment.things.ids("site"), matrices.from_road
    roads = f"any road for `{profile}`" if profile else "any road"
    most = within or _WITHIN

    def far_from_roads(limit: float) -> str:
        far = np.flatnonzero(metres > limit)
        far = far[np.argsort(-metres[far], kind="stable")]
        first = [f"`{ids[k]}` is {metres[k]:,.0f} m from {roads}" for k in far[:1]]
        others = f"; also far: {listed(ids[far[1:]], 'and', 8)}" * (len(far) > 1)
        return "".join(first) + others

    if message := far_from_roads(most):
        cure = "check the position, and that the map covers it; `within = 5 km` allows more"
        raise at.error(message, cure)
    if within is None and (message := far_from_roads(_NEAR)):
        cure = (
            "the way from the road is not counted; check the position, and that the map covers it"
        )
        at.environment.reporter.warn(at.span, message, cure)
    if cut_off := matrices.cut_off():
        message = f"no road leads both ways between {listed(ids[cut_off], 'and', 8)} and the rest"
        cure = "it may lie on an island, a private road, or a one-way street at the map's edge"
        at.environment.reporter.warn(at.span, message, cure)
