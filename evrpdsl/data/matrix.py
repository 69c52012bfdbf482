"""A matrix as it was saved, and its rows and columns put in the order of a spec's sites."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import field, frozen

from evrpdsl.data.geography import Position, metres_between
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.expressions import Floats
from evrpdsl.model.phrases import listed

# All in metres. A router moves each site to the nearest road.
_FARTHEST_SNAP = 2000.0
_USUAL_SNAP = 150.0
_ROUNDING = 80.0  # of coordinates with three decimals
_NEAR_TIE = 50.0
_SAME_PLACE = 2.0


@frozen(eq=False)
class Waypoints:
    """The points on roads that a router's reply is about."""

    positions: Floats
    moved: Floats  # metres from the site that was asked for; NaN where the reply does not say

    def misfits(self, position: Position) -> Floats:
        """In metres, how badly each fits this site; infinite where it cannot be the site's."""
        apart = metres_between(np.array(position), self.positions)
        is_known = ~np.isnan(self.moved)
        misfit = np.where(is_known, np.abs(apart - self.moved), apart)
        return np.where(misfit <= np.where(is_known, _ROUNDING, _FARTHEST_SNAP), misfit, np.inf)


@frozen(eq=False)
class Matrix:
    name: str
    values: Floats = field(repr=False)  # square; inf where there is no road
    ids: tuple[str, ...] | None = None  # arrays and routers' replies have none
    unit: str | None = None
    hinted_unit: str | None = None  # without brackets, as in `distance_km`
    waypoints: Waypoints | None = field(default=None, repr=False)
    notes: tuple[Diagnostic, ...] = ()

    def arranged(
        self,
        ids: Sequence[str],
        positions: Sequence[Position | None] | None = None,
        span: Span | None = None,
        notes: list[Diagnostic] | None = None,
    ) -> Floats:
        """The values between these sites, with 0 on the diagonal. Other sites are left out."""
        place = span or Span(self.name)
        placed = {k: position for k, position in enumerate(positions or ()) if position}
        is_as_long = len(ids) == len(self.values)
        if self.ids is not None:
            order = self._order_by_id(self.ids, ids, place)
        elif self.waypoints and placed and (is_as_long or len(placed) == len(ids)):
            order = self._order_by_place(self.waypoints, ids, placed, place, notes)
        elif is_as_long:
            order = list(range(len(ids)))
            if placed and self.unit and notes is not None:  # of all these, only replies have units
                message = f"`{self.name}` lists no points, so its rows follow the spec's sites"
                cure = "the router must have been asked for just these, in this order"
                notes.append(Diagnostic(message, place, cure, "warning"))
        else:
            raise SpecError.at(
                place,
                f"`{self.name}` has {len(self.values)} sites and no ids; the spec has {len(ids)}",
                "give it one row for each site, in the order in which the spec declares them",
            )
        values = self.values[np.ix_(order, order)]
        np.fill_diagonal(values, 0.0)
        return values

    def _order_by_id(self, own: Sequence[str], ids: Sequence[str], place: Span) -> list[int]:
        alike = in_any_case(own)
        index = {ids[k]: alike[name] for name, k in in_any_case(ids).items() if name in alike}
        index |= {name: k for k, name in enumerate(own)}
        missing = [name for name in ids if name not in index]
        if not missing:
            return [index[name] for name in ids]
        similar = [name for name in own if loosely(name) == loosely(missing[0])]
        help = (
            f"it has `{similar[0]}`; ids must agree in leading zeros, and in case if that matters"
            if similar
            else "every site needs a row and a column"
        )
        raise SpecError.at(
            place, f"the matrix `{self.name}` lacks {listed(missing, 'and', 5)}", help
        )

    def _order_by_place(
        self,
        waypoints: Waypoints,
        ids: Sequence[str],
        placed: dict[int, Position],
        place: Span,
        notes: list[Diagnostic] | None,
    ) -> list[int]:
        """Each point goes to the site that it fits best, and to any other at the same place."""
        best = {k: waypoints.misfits(position).min() for k, position in placed.items()}
        # A site without a position can only be found by the order of the rows.
        order = {k: k for k in range(len(ids)) if k not in placed}
        owners: dict[int, Position | None] = dict.fromkeys(order)
        doubtful = []
        for k in sorted(placed, key=best.__getitem__):
            misfits = waypoints.misfits(placed[k])
            ranked = [int(j) for j in np.flatnonzero(np.isfinite(misfits))]
            ranked.sort(key=misfits.__getitem__)
            # Neighbours may be snapped past each other, so the reply's own order wins a near tie.
            if len(ids) == len(misfits) and misfits[k] < best[k] + _NEAR_TIE:
                ranked.insert(0, k)
            free = (j for j in ranked if _are_together(owners.get(j, placed[k]), placed[k]))
            if (point := next(free, None)) is not None:
                order[k], owners[point] = point, placed[k]
                doubtful += [ids[k]] * bool(misfits[point] > _USUAL_SNAP)
        help = "ask the router again for all sites, each as longitude,latitude"
        if missing := [name for k, name in enumerate(ids) if k not in order]:
            message = f"the reply `{self.name}` has no point for {listed(missing, 'and', 5)}"
            raise SpecError.at(place, message, help)
        if doubtful and notes is not None:
            message = (
                f"the points in `{self.name}` for {listed(doubtful, 'and', 5)} are over "
                f"{_USUAL_SNAP:g} m away, and may be those of other sites"
            )
            notes.append(Diagnostic(message, place, f"if sites have changed, {help}", "warning"))
        return [order[k] for k in range(len(ids))]


def _are_together(one: Position | None, other: Position) -> bool:
    return one is not None and bool(metres_between(np.array(one), np.array(other)) <= _SAME_PLACE)


def in_any_case(ids: Sequence[str]) -> dict[str, int]:
    """The index of each id by its small letters, unless another has the same."""
    counts = Counter(name.casefold() for name in ids)
    return {name.casefold(): k for k, name in enumerate(ids) if counts[name.casefold()] == 1}


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".").lstrip("0")
