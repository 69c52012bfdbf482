"""Trips, breaks, traffic and shared chargers in random specs, as further fields and lines."""

from collections.abc import Callable

from tests.support.random_rules import Dice


def _profile(dice: Dice, value: Callable[[], object]) -> str:
    first = dice.moment(15, 50)
    times = [0, first, first + dice.number(10, 40)][: dice.pick(2, 3)]
    return f"[{', '.join(f'({time}, {value()})' for time in times)}]"


def _price(dice: Dice) -> str:
    def level() -> float:
        return dice.number(0, 8) / 4

    return f"price = {_profile(dice, level) if dice.has('hourly_prices') else level()}"


def _plugs(dice: Dice) -> list[str]:
    if not dice.has("plugs"):
        return []
    if dice.form(0.6):
        return ["plugs = 1"]
    return [f"plugs = {dice.number(0, 1)}..2", f"plug_cost = {dice.number(1, 20)}"]


def of_depot(dice: Dice) -> list[str]:
    if not dice.has("overnight", "depot_charger"):
        return []
    if not dice.has("overnight"):
        return [f"power = {dice.number(1, 6)}", _price(dice), *_plugs(dice)]
    # Slow enough for the night to be short.
    fields = ["overnight = true", f"power = {dice.number(5, 40) / 100}", _price(dice)]
    if dice.has("grid"):
        limit, cost = f"grid = {dice.number(4, 12) / 100}", f"peak_cost = {dice.number(50, 400)}"
        fields += dice.pick([limit], [cost], [limit, cost])
    return fields + _plugs(dice)


def of_station(dice: Dice) -> list[str]:
    return _plugs(dice) + ([_price(dice)] if dice.has("hourly_prices") else [])


def of_customer(dice: Dice) -> list[str]:
    return [f"release = {dice.moment(5, 50)}"] if dice.has("release") and dice.chance(0.5) else []


def of_fleet(dice: Dice, depots: list[str]) -> list[str]:
    fields = []
    if dice.has("trips"):
        fields.append(f"trips = {dice.pick(2, 2, 3, 'unlimited')}")
        if len(depots) > 1 and dice.form(0.5):
            fields.append(f"reload = {dice.pick(depots[1], '[' + ', '.join(depots) + ']')}")
    if dice.has("traffic"):
        rush = _profile(dice, lambda: f"{dice.number(4, 10) * 10}%")
        if dice.form(0.3):
            rush += " if arc.to.height > 4 else [(0, 100%)]"
        fields.append(f"traffic = {rush}")
    return fields


def breaks(dice: Dice) -> list[str]:
    if not dice.has("breaks"):
        return []
    opens = dice.moment(20, 50)
    lunch = f"duration = {dice.number(3, 12)}, window = {opens}..{opens + dice.number(5, 25)}"
    limit = dice.pick("max_driving", "max_driving", "max_working")
    rest = f"duration = {dice.number(3, 12)}, {limit} = {dice.number(30, 60)}"
    lines = [f"break lunch {{ {lunch} }}", f"break rest {{ {rest} }}"]
    return dice.pick(lines[:1], lines[1:], lines)
