"""What one cell's text means: a number in any regional spelling, a clock time, or a measure."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import frozen

from evrpdsl.data.times import CellTime, DateOrder, TimeRange, parse_time


class NumberText(str):
    """The text of a cell that was saved as a number, so that its point is a decimal point."""


class UnsavedFormula(str):
    """The text of a formula whose value the workbook does not hold."""


@frozen
class NumberWithUnit:
    """A number with a word after it, which may be a unit."""

    value: float
    unit: str


Cell: TypeAlias = bool | float | CellTime | TimeRange | NumberWithUnit | str | None
DecimalMark: TypeAlias = Literal[".", ","]

MARKS: tuple[DecimalMark, ...] = (".", ",")
TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "ja", "vrai", "oui", "verdadero", "sí"), True),
    **dict.fromkeys(("false", "no", "falsch", "nein", "faux", "non", "falso"), False),
}
_CURRENCIES = {"€": "EUR", "£": "GBP", "$": "USD"}
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "٫": "."}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
)
_NUMBER_THEN_UNIT = re.compile(
    r"(?P<currency>[€£$])? ?(?P<sign>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,']|(?<=\d) (?=\d))*+)(?P<exponent>[eE][-+]?\d+)?"
    r" ?(?P<unit>[%€£$°]|[^\W\d_][\w/*^]*)?(?:(?<=[a-z]{2})\.)?"
)
# `53.5500 N` or `9°59'30"E`. Without a degree sign, four decimals tell it from a power or an id.
_ANGLE = re.compile(
    r"(?=.*(?:[°º]|[.,]\d{4}))([NSEW]?) ?(\d{1,3}(?:[.,]\d+)?) ?(?:[°º] ?"
    r"(?:(\d\d?(?:[.,]\d+)?) ?['′] ?(?:(\d\d?(?:[.,]\d+)?) ?(?:[\"″”]|'') ?)?)?)?([NSEW]?)"
)
_EITHER_WAY = re.compile(r"[^\D0]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or about a thousand
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:\d*|[^\D0]\d{0,2}(?:(?:,\d\d)*,\d{3}|(?:[, ']\d{3})+))(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[^\D0]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?"),
}
_LONGEST_NUMBER = 80


class AmbiguousNumberError(ValueError):
    """The text is a number with either decimal mark, and nothing says which is meant."""

    def __init__(self, digits: str) -> None:
        whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
        super().__init__(f"`{digits}` may be {whole}, or {decimal} with three decimals")
        self.help = f"write `{whole}` without a thousands separator, or `{digits}0`"


def parse_cell(text: str, mark: DecimalMark | None, order: DateOrder | None = "day first") -> Cell:
    """The value of trimmed text. `mark` settles the numbers that can be read either way.

    `order` does so for dates. Where the one that is needed is None, this raises.
    """
    if not text:
        return None
    if len(text) > _LONGEST_NUMBER:
        return text
    if isinstance(text, NumberText):
        mark = "."
    plain = ascii_signs(text)
    if not plain.isdecimal() and (time := parse_time(plain, order)):
        return time
    if (angle := _ANGLE.fullmatch(plain)) and len(angle[1] + angle[5]) == 1:
        parts = (float(part.replace(",", ".")) for part in angle.groups("0")[1:4])
        degrees = sum(part / 60**k for k, part in enumerate(parts))
        return -degrees if angle[1] + angle[5] in ("S", "W") else degrees
    match = _NUMBER_THEN_UNIT.fullmatch(plain)
    magnitude = _parse_digits(match["digits"], mark) if match else None
    if match is None or magnitude is None:
        return text
    value = float(match["sign"] + magnitude + (match["exponent"] or ""))
    if not math.isfinite(value):
        return text
    unit = match["currency"] or match["unit"]
    return value if unit in (None, "°") else NumberWithUnit(value, _CURRENCIES.get(unit, unit))


def decimal_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[DecimalMark] = set()
    for text in texts:
        if isinstance(text, NumberText):
            continue
        if ("," in text or "." in text) and len(text) <= _LONGEST_NUMBER:
            match = _NUMBER_THEN_UNIT.fullmatch(ascii_signs(text))
            fitting = _fitting_marks(match["digits"]) if match else []
            if len(fitting) == 1:
                marks.update(fitting)
    return marks


def choose_mark(
    own: set[DecimalMark], nearby: set[DecimalMark], usual: DecimalMark | None, texts: Iterable[str]
) -> DecimalMark | None:
    """The decimal mark of some cells, from their own proof, the file's, and its kind's habit.

    Only the cells' own proof makes a separator a thousands separator, unless the file's proof and
    habit agree: coordinates pasted with points do turn up in sheets of decimal commas.
    """
    if own:
        return next(iter(own)) if len(own) == 1 else None
    written = {sign for text in texts for sign in ".," if sign in text and _is_doubtful(text)}
    if usual and (written <= {usual} or nearby == {usual}):
        return usual
    return next(iter(nearby)) if len(nearby) == 1 and written <= nearby else None


def ascii_signs(text: str) -> str:
    """With typographic and full-width signs as their ASCII counterparts."""
    return text if text.isascii() else text.translate(_SIGNS)


def _is_doubtful(text: str) -> bool:
    match = _NUMBER_THEN_UNIT.fullmatch(ascii_signs(text[:_LONGEST_NUMBER]))
    return bool(match and _EITHER_WAY.fullmatch(match["digits"])) and type(text) is str


def _fitting_marks(digits: str) -> list[DecimalMark]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits)]


def _parse_digits(digits: str, mark: DecimalMark | None) -> str | None:
    """The digits as Python spells a float."""
    if digits.isdecimal():
        return digits
    if not _EITHER_WAY.fullmatch(digits):
        mark = next(iter(_fitting_marks(digits)), None)
    elif mark is None:
        raise AmbiguousNumberError(digits)
    return None if mark is None else re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
