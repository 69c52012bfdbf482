"""What one cell's text means: a number in any regional spelling, a clock time, or a measure."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import frozen


@frozen
class Clock:
    minutes: float  # from midnight


@frozen
class Measure:
    """A number with a word after it, which may be a unit."""

    value: float
    unit: str


Cell: TypeAlias = bool | float | Clock | Measure | str | None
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
    r" ?(?P<unit>[%€£$°]|[^\W\d_][\w/*^]*)?"
)
_EITHER_WAY = re.compile(r"[^\D0]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or about a thousand
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:\d*|[^\D0]\d{0,2}(?:(?:,\d\d)*,\d{3}|(?:[, ']\d{3})+))(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[^\D0]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?"),
}
_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)?",
    re.IGNORECASE,
)
_RANGE_SIGN = re.compile(r" ?(?:\.\.|-|\bto\b) ?")
_LONGEST_NUMBER = 80


class AmbiguousNumberError(ValueError):
    """The text is a number with either decimal mark, and nothing says which is meant."""

    def __init__(self, digits: str) -> None:
        whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
        super().__init__(f"`{digits}` may be {whole}, or {decimal} with three decimals")
        self.help = f"write `{whole}` without a thousands separator, or `{digits}0`"


def parse_cell(text: str, mark: DecimalMark | None) -> Cell:
    """The value of trimmed text. `mark` settles the numbers that can be read either way."""
    if not text:
        return None
    if len(text) > _LONGEST_NUMBER:
        return text
    plain = _plain(text)
    if (clock := _parse_clock(plain)) is not None:
        return clock
    match = _NUMBER_THEN_UNIT.fullmatch(plain)
    magnitude = _parse_digits(match["digits"], mark) if match else None
    if match is None or magnitude is None:
        return _clock_range(plain) or text
    value = float(match["sign"] + magnitude + (match["exponent"] or ""))
    if not math.isfinite(value):
        return text
    unit = match["currency"] or match["unit"]
    return value if unit in (None, "°") else Measure(value, _CURRENCIES.get(unit, unit))


def decimal_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[DecimalMark] = set()
    for text in texts:
        if ("," in text or "." in text) and len(text) <= _LONGEST_NUMBER:
            match = _NUMBER_THEN_UNIT.fullmatch(_plain(text))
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


def _plain(text: str) -> str:
    """With typographic and full-width signs as their ASCII counterparts."""
    return text if text.isascii() else text.translate(_SIGNS)


def _is_doubtful(text: str) -> bool:
    match = _NUMBER_THEN_UNIT.fullmatch(_plain(text[:_LONGEST_NUMBER]))
    return bool(match and _EITHER_WAY.fullmatch(match["digits"]))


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


def _parse_clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if match is None or not (match["minute"] or match["half"]):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = float((match["second"] or "0").replace(",", "."))
    return Clock(60 * hour + int(match["minute"] or 0) + seconds / 60)


def _clock_range(text: str) -> str | None:
    """`8:00 AM - 1:30 PM` as the language spells it."""
    ends = [_parse_clock(part) for part in _RANGE_SIGN.split(text)]
    if len(ends) != 2:
        return None
    spelled = []
    for end in ends:
        if end is None:
            return None
        minutes, seconds = divmod(round(60 * end.minutes), 60)
        spelled.append(f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds))
    return "..".join(spelled)
