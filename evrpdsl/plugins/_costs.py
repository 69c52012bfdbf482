"""The built-in cost fields, made with the same API as any other plugin."""

from evrpdsl.plugins import Field, Plugin


def _price(name: str, on: str | tuple[str, ...], holds: str, part: str, terms: str) -> Field:
    return Field(name, on, holds, f"pay {part}: sum({terms})")


PRICE = _price(
    "price", "station", "money/energy", "charging", "charge.price * charge.amount for charge"
)


class Costs(Plugin):
    name = "costs"
    fields = (
        _price("fixed_cost", "fleet", "money", "fixed", "vehicle.fixed_cost for route"),
        _price(
            "distance_cost",
            "fleet",
            "money/length",
            "distance",
            "vehicle.distance_cost * route.distance for route",
        ),
        _price(
            "time_cost",
            "fleet",
            "money/time",
            "time",
            "vehicle.time_cost * route.duration for route",
        ),
        _price(
            "energy_price",
            "fleet",
            "money/energy",
            "energy",
            "vehicle.energy_price * route.energy for route",
        ),
        PRICE,
        _price(
            "opening_cost", ("depot", "station"), "money", "opening", "site.opening_cost for site"
        ),
        _price(
            "late_cost",
            "customer",
            "money/time",
            "lateness",
            "visit.late_cost * visit.lateness for visit",
        ),
        _price("prize", "customer", "money", "lost_prizes", "unserved.prize for unserved"),
    )
