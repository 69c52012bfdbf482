"""Dimensions, unit tokens, and the unit in which numbers of each dimension are held.

Every number is held in one unit that depends only on its dimension and on the plan's units. So
the conversion constants in an expression never depend on how a param happens to be written.
"""

import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from attrs import define, field, frozen

from evrpdsl._cache import remembered
from evrpdsl._files import shipped
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean

_ISO_4217 = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD
CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD
GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT
LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR
NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP
STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VED VES VND VUV WST XAF XCD
XCG XOF XPF YER ZAR ZMW ZWG
"""
CURRENCIES = frozenset(_ISO_4217.split())
_COMMON = ("km", "m", "mi", "h", "min", "s", "kg", "t", "g", "l", "kWh", "Wh", "kW", "kJ", "EUR")
_ANY_CASE = {name.lower(): name for name in (*_COMMON, "lb", "lbs", "mph", "USD", "GBP", "CHF")}
_SIGNS = str.maketrans({"€": "EUR", "£": "GBP", "$": "USD"})
_PART = re.compile(r"([*/]?)(100)?([^\W\d]\w*?)(?:\^(-?\d)|([23²³]))?(?=[*/]|$)")


class Dimension(NamedTuple):
    length: int = 0
    time: int = 0
    mass: int = 0
    money: int = 0

    def times(self, other: "Dimension", power: int = 1) -> "Dimension":
        return Dimension(*(a + power * b for a, b in zip(self, other, strict=True)))


PLAIN, LENGTH, TIME = Dimension(), Dimension(length=1), Dimension(time=1)
MASS, MONEY = Dimension(mass=1), Dimension(money=1)
AREA, VOLUME, SPEED = Dimension(length=2), Dimension(length=3), Dimension(length=1, time=-1)
ENERGY, POWER = Dimension(2, -2, 1), Dimension(2, -3, 1)
_NOUNS = {
    PLAIN: "a plain number",
    LENGTH: "a length",
    TIME: "a time",
    MASS: "a mass",
    MONEY: "an amount of money",
    AREA: "an area",
    VOLUME: "a volume",
    SPEED: "a speed",
    ENERGY: "an energy",
    POWER: "a power",
}
# The fields of `units { ... }`.
PLAN_UNITS = {
    "distance": (LENGTH, "km"),
    "time": (TIME, "min"),
    "speed": (SPEED, "km/h"),
    "mass": (MASS, "kg"),
    "volume": (VOLUME, "m^3"),
    "energy": (ENERGY, "kWh"),
}


def noun(dimension: Dimension) -> str:
    if dimension in _NOUNS:
        return _NOUNS[dimension]
    for above in (MONEY, ENERGY, TIME, MASS, VOLUME, LENGTH, PLAIN):
        if (below := above.times(dimension, -1)) in _NOUNS:
            return f"{_NOUNS[above]} per {_NOUNS[below].split()[-1]}"
    return f"a quantity of {_product(list(zip(Dimension._fields, dimension, strict=True)))}"


@frozen
class Unit:
    name: str
    size: Fraction  # in metres, seconds and grams
    dimension: Dimension = PLAIN
    currency: str | None = None


PERCENT = Unit("%", Fraction(1, 100))


@cache
def _definitions() -> str:
    return (shipped("grammars") / "units.txt").read_text(encoding="utf-8")


@cache
def _registry() -> Any:
    import pint  # slow to import, so its answers are kept in the cache

    return pint.UnitRegistry(_definitions().splitlines(), non_int_type=Fraction)


def _ask_pint(name: str) -> bytes:
    """The unit's size and its powers of length, time and mass; nothing if it is no unit."""
    registry = _registry()
    if not registry.parse_unit_name(name):
        return b""
    unit = registry.Unit(registry.get_name(name))
    powers = (int(unit.dimensionality[f"[{base}]"]) for base in ("length", "time", "mass"))
    return " ".join(map(str, (Fraction(registry.get_root_units(unit)[0]), *powers))).encode()


@lru_cache(maxsize=1024)
def _simple_unit(name: str) -> Unit | None:
    if name in CURRENCIES:
        return Unit(name, Fraction(1), MONEY, name)
    if len(name) > 24 or not name.isascii():
        return None
    answer = remembered(f"{name} in {_definitions()}", lambda: _ask_pint(name)).decode().split()
    return Unit(name, Fraction(answer[0]), Dimension(*map(int, answer[1:]))) if answer else None


@lru_cache(maxsize=1024)
def parse_unit(token: str, span: Span | None = None) -> Unit:
    if token == "%":
        return PERCENT
    parts = list(_PART.finditer(token)) if len(token) <= 40 else []
    if not parts or parts[0][1] or "".join(part[0] for part in parts) != token:
        raise SpecError.at(span, f"`{token[:40]}` is not a unit", "write it like kWh/km or m/s^2")
    size, dimension, currency = Fraction(1), PLAIN, None
    for part in parts:
        joiner, hundred, name, power, raised = part.groups()
        unit = _simple_unit(name)
        if unit is None:
            raise _not_a_unit(token, part, span)
        if unit.currency and currency not in (None, unit.currency):
            raise SpecError.at(span, f"`{token}` mixes two currencies", "keep to one currency")
        exponent = int(power or (raised or "1").replace("²", "2").replace("³", "3"))
        exponent *= -1 if joiner == "/" else 1
        size *= (unit.size * int(hundred or 1)) ** exponent
        dimension, currency = dimension.times(unit.dimension, exponent), unit.currency or currency
    return Unit(token, size, dimension, currency)


def _not_a_unit(token: str, part: re.Match[str], span: Span | None) -> SpecError:
    joiner, name = part[1], part[0].lstrip("*/")
    if not joiner:
        cure = did_you_mean(name, _COMMON, "count things with a bare number; multiply with `*`")
        return SpecError.at(span, f"`{name}` is not a unit", cure)
    spaced = f"{token[: part.start()]} {joiner} {token[part.start() + 1 :]}"
    verb = "divide" if joiner == "/" else "multiply"
    cure = f"to {verb}, put blanks around the `{joiner}`: `{spaced}`"
    if similar := did_you_mean(name, _COMMON):
        cure += f"; or {similar}"
    return SpecError.at(span, f"`{name}` in `{token}` is not a unit", cure)


def find_unit(text: str | None) -> Unit | None:
    """The unit that a table's text names, if it names one. Common units may be in any case."""
    token = "".join((text or "").split()).translate(_SIGNS)
    token = re.sub("[A-Za-z]+", lambda word: _ANY_CASE.get(word[0].lower(), word[0]), token)
    try:
        return parse_unit(token)
    except SpecError:
        return None


@define
class UnitSystem:
    """When not `enabled`, the spec has no units and every dimension is plain."""

    enabled: bool = False
    chosen: dict[Dimension, Unit] = field(factory=dict)  # by `units { ... }`
    currency: str | None = None
    _held: dict[tuple[Dimension, str | None], Unit] = field(factory=dict)
    _factors: dict[str, float] = field(factory=dict)

    def due(self, dimension: Dimension) -> Dimension:
        return dimension if self.enabled else PLAIN

    def read(self, token: str, span: Span | None) -> Unit:
        try:
            unit = parse_unit(token)
        except SpecError:
            unit = parse_unit(token, span)  # fails again, now with its place
        self.admit(unit, span)
        return unit

    def admit(self, unit: Unit, span: Span | None) -> None:
        if unit.dimension != PLAIN and not self.enabled:
            message = f"this needs units ({unit.name}), but the spec has none"
            raise SpecError.at(span, message, "give the spec's numbers their units")
        self.currency = self.currency or unit.currency
        if unit.currency not in (None, self.currency):
            message = f"{unit.currency} does not mix with {self.currency}, used elsewhere"
            raise SpecError.at(span, message, "give every price in one currency")

    def shown(self, dimension: Dimension) -> Unit:
        """The unit of the plan."""
        for known, name in PLAN_UNITS.values():
            if known == dimension:
                return self.chosen.get(dimension) or parse_unit(name)
        return self.held(dimension)

    def held(self, dimension: Dimension) -> Unit:
        key = (dimension, self.currency)
        if key not in self._held:
            self._held[key] = self._compose(dimension)
        return self._held[key]

    def factor(self, unit: Unit) -> float:
        """What one of `unit` is held as."""
        if unit.name not in self._factors:
            self._factors[unit.name] = float(unit.size / self.held(unit.dimension).size)
        return self._factors[unit.name]

    def product_factor(self, left: Dimension, right: Dimension, power: int) -> float:
        """What `left * right ** power` must be multiplied by to be held like its dimension."""
        if right == PLAIN:
            return 1.0
        size = self.held(left).size * self.held(right).size ** power
        return float(size / self.held(left.times(right, power)).size)

    def _compose(self, dimension: Dimension) -> Unit:
        if dimension == PLAIN:
            return Unit("", Fraction(1))
        if dimension == AREA:
            return parse_unit("m^2")
        choices = (
            [(ENERGY, energy), (VOLUME, volume)] for volume in (0, 1, -1) for energy in (0, 1, -1)
        )
        powers = min(
            (_with_base_powers(dimension, choice) for choice in choices),
            key=lambda powers: sum(abs(power) for _, power in powers),
        )
        size, names = Fraction(1), [(self.currency or "money", dimension.money)]
        for base, power in powers:
            size *= self.shown(base).size ** power
            names.append((self.shown(base).name, power))
        return Unit(_product(names), size, dimension)

    def example(self, dimension: Dimension) -> str:
        """A unit to suggest."""
        return self.shown(dimension).name.replace("money", "EUR")

    def show(
        self, value: float, dimension: Dimension, unit: Unit | None = None, digits: int = 8
    ) -> str:
        """A held number, for a message."""
        unit = unit or self.shown(self.due(dimension))
        number = f"{value / self.factor(unit):.{digits}g}"
        return f"{number}%" if unit is PERCENT else f"{number} {unit.name}".strip()


def _with_base_powers(
    dimension: Dimension, derived: list[tuple[Dimension, int]]
) -> list[tuple[Dimension, int]]:
    for base, power in derived:
        dimension = dimension.times(base, -power)
    bases = [(MASS, dimension.mass), (LENGTH, dimension.length), (TIME, dimension.time)]
    return [(base, power) for base, power in derived + bases if power]


def _product(powers: list[tuple[str, int]]) -> str:
    def raised(name: str, power: int) -> str:
        return name if power == 1 else f"{name}^{power}"

    above = "*".join(raised(name, power) for name, power in powers if power > 0)
    if not above:
        return "*".join(raised(name, power) for name, power in powers if power)
    return above + "".join(f"/{raised(name, -power)}" for name, power in powers if power < 0)
