"""What depots and stations have for charging, as the costs and the lowering both read it."""

from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.soft_fields import count_of, field_number, field_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import Number, Steps
from evrpdsl.model.profiles import Profile


def plugs_of(site: Thing) -> tuple[int, int | None]:
    """The least and the most. One number is both."""
    least, most = count_of(site, "plugs")
    return most if most and isinstance(field_of(site, "plugs"), Number) else least, most


def price_of(site: Thing) -> Profile | None:
    price = field_of(site, "price")
    if isinstance(price, Steps):
        return Profile(price.times, tuple(float(p.values) for p in price.values), price.period)
    return Profile((0.0,), (float(price.values),)) if isinstance(price, Number) else None


def priced_by_day(things: Registry) -> list[Thing]:
    """The sites at which a `charge` pays a price."""
    may_reload = any(field_number(fleet, "trips", 1) > 1 for fleet in things.groups["fleet"])
    sites = [*things.of_kind("station"), *(things.of_kind("depot") if may_reload else ())]
    return [site for site in sites if field_of(site, "price")]


def has_hourly_price(site: Thing) -> bool:
    return isinstance(field_of(site, "price"), Steps)
