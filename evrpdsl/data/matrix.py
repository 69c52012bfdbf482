"""A matrix as it was saved, and its rows and columns put in the order of a spec's sites."""

from collections.abc import Sequence

import numpy as np
from attrs import field, frozen

from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.expressions import Floats

Position = tuple[float, float]  # longitude and latitude
_FARTHEST_SNAP = 0.02  # degrees, about 2 km: a router moves each point to the nearest road
_SAME_PLACE = 5e-4  # degrees, about 50 m


@frozen(eq=False)
class Matrix:
    name: str
    values: Floats = field(repr=False)  # square; inf where there is no road
    ids: tuple[str, ...] | None = None  # arrays and routers' replies have none
    unit: str | None = None
    locations: Floats | None = field(default=None, repr=False)  # of a router's reply
    notes: tuple[Diagnostic, ...] = ()

    def arranged(
        self,
        ids: Sequence[str],
        positions: Sequence[Position | None] | None = None,
        span: Span | None = None,
    ) -> Floats:
        """The values between these sites, with 0 on the diagonal. Other sites are left out."""
        place = span or Span(self.name)
        if self.ids is not None:
            order = self._order_by_id(self.ids, ids, place)
        elif self.locations is not None and positions and None not in positions:
            order = self._order_by_place(self.locations, ids, np.array(positions), place)
        elif len(ids) == len(self.values):
            order = list(range(len(ids)))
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
        index = {name: k for k, name in enumerate(own)}
        missing = [name for name in ids if name not in index]
        if not missing:
            return [index[name] for name in ids]
        listed = ", ".join(f"`{name}`" for name in missing[:5])
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        alike = [name for name in own if loosely(name) == loosely(missing[0])]
        help = (
            f"it has `{alike[0]}`; ids must agree in leading zeros and letter case"
            if alike
            else "every site needs a row and a column"
        )
        raise SpecError.at(place, f"the matrix `{self.name}` lacks {listed}{more}", help)

    def _order_by_place(
        self, locations: Floats, ids: Sequence[str], positions: Floats, place: Span
    ) -> list[int]:
        order = []
        for k, position in enumerate(positions):
            offsets = locations - position
            apart = np.hypot(offsets[:, 0] * np.cos(np.radians(position[1])), offsets[:, 1])
            nearest = int(apart.argmin())
            if apart[nearest] > _FARTHEST_SNAP:
                message = f"`{self.name}` has no point within 2 km of `{ids[k]}`"
                help = "ask the router again for all sites, each as longitude,latitude"
                raise SpecError.at(place, message, help)
            # Neighbours may be snapped past each other, so the reply's own order wins a near tie.
            in_order = len(ids) == len(locations) and apart[k] <= apart[nearest] + _SAME_PLACE
            order.append(k if in_order else nearest)
        return order


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change."""
    return name.casefold().removesuffix(".0").rstrip(".").lstrip("0")
