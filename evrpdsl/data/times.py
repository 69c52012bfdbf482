"""Times in cells: times of day, date-and-time stamps, and ranges of either."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from attrs import evolve, frozen

DAY = 1440.0  # minutes
ANY_TIME = (
    *("any", "any time", "anytime", "all day", "none", "n/a", "-", "flexible", "24/7"),
    *("flexibel", "egal", "ganztags", "ganztägig", "jederzeit", "toute la journée", "todo el día"),
)
DateOrder: TypeAlias = Literal["day first", "month first"]


@frozen
class CellTime:
    minutes: float  # from midnight
    date: datetime.date | None = None
    zone: float | None = None  # minutes ahead of UTC


@frozen
class TimeRange:
    start: CellTime
    end: CellTime


_HALF = r"(?P<half>[ap])(?:\.? ?m\.?)?"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(?:(?:[:h]| h )(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?)? ?(?:(?P<half>[ap])\.? ?m\.?|(?P<uhr>uhr))?",
    re.IGNORECASE,
)
_DURATION = re.compile(
    r"PT(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?|(\d+) ?(?:hr?s?|std\.?) ?(\d+) ?m(?:ins?|n)?\.?",
    re.IGNORECASE,
)
# What is a time only where one is due: `8`, `8h`, `08.30`, `0830`.
_LOOSE_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h.]?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?)?"
    rf" ?(?:{_HALF}|uhr|h|hrs?)?",
    re.IGNORECASE,
)
_RANGE_SIGN = re.compile(r" ?(?:\.\.|[-—~]| (?:to|until|and|bis|und|à|et|a|y|hasta) ) ?", re.I)
_RANGE_OPENER = re.compile(r"^(?:from|between|von|zwischen|de|desde|entre) ", re.I)
_BEFORE = re.compile(r"(?:before|by|until|bis|vor|avant|jusqu'à|antes de|hasta) (.+)", re.I)
_AFTER = re.compile(r"(?:after|from|ab|nach|après|dès|desde|(?:después|[aà] partir) de) (.+)", re.I)
_IN_WORDS = {
    r"\b(?:12 ?)?(?:noon|midday|midi)\b|(?:el )?mediodía": "12 pm",
    r"\b(?:midnight|minuit|mitternacht|medianoche)\b": "00:00",
    r"\blas? (?=\d)": "",
}
BETWEEN_WINDOWS = re.compile(r"[;|,/&+]| (?:and|or|und|oder|et|ou|y|o) ")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?i:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?, \d{{4}})"
)
SERIAL_STAMP = re.compile(r"[45]\d{4}\.\d+")  # a date-and-time cell that has lost its format
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_TIME = r"(\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?| uhr)?)"
# `09:00-11:00` after a date is a range, so a zone behind UTC needs the `T` or the seconds.
_ZONE = (
    r"( ?(?:Z|UTC|\+\d\d(?::?\d\d)?)"
    r"|(?:(?<=T\d\d:\d\d)|(?<=:\d\d:\d\d)|(?<=\d{3}))-\d\d:?\d\d(?![:\d-]))"
)
_STAMP = re.compile(rf"{_DATE}(?:T|,? +){_TIME}{_ZONE}?", re.IGNORECASE)
_STAMP_RANGE_SIGN = re.compile(r" ?(?:\.\.|[-—~/]|to|bis|à|a) ?", re.IGNORECASE)
DATE_ALONE = re.compile(_DATE)


class AmbiguousDateError(ValueError):
    def __init__(self, date: str) -> None:
        super().__init__(f"`{date}` may have its day first, or its month")
        self.help = "write dates like 2026-03-02"


def parse_time(text: str, order: DateOrder | None = None) -> CellTime | TimeRange | None:
    """What can only be a time: `8:30`, `1:00-5:00 PM`, `2026-03-02 09:00`."""
    if stamp := _STAMP.match(text):
        return _stamps(stamp, order)
    if (clock := _CLOCK.fullmatch(text)) and any(clock.group("minute", "half", "uhr")):
        return _clock(clock)
    if duration := _DURATION.fullmatch(text):
        parts = zip(duration.groups("0"), (60, 1, 1 / 60, 60, 1), strict=True)
        return CellTime(sum(int(count) * minutes for count, minutes in parts))
    has_clock_sign = re.search(r"\d(?::\d\d|h\d\d| ?[ap]\.?m\b)", text, re.IGNORECASE)
    return loose_range(text) if has_clock_sign else None


def _in_digits(text: str) -> str:
    for words, digits in _IN_WORDS.items():
        text = re.sub(words, digits, text, flags=re.IGNORECASE)
    return text


def loose_clock(text: str) -> CellTime | None:
    match = _LOOSE_CLOCK.fullmatch(_in_digits(text))
    return _clock(match) if match and int(match["hour"]) < 48 else None


def loose_range(text: str) -> TimeRange | None:
    """Also `8-12`, `0830-1200` and `8.30-12.00`. One `PM` serves both ends where it can."""
    parts = _RANGE_SIGN.split(_RANGE_OPENER.sub("", _in_digits(text)))
    if len(parts) != 2 or (".." in text and any(re.fullmatch(r"[\d.]+", part) for part in parts)):
        return None  # beside the language's own `..`, a number is a number
    first, second = (_LOOSE_CLOCK.fullmatch(part) or _CLOCK.fullmatch(part) for part in parts)
    if not first or not second or not (start := _clock(first)) or not (end := _clock(second)):
        return None
    if any(int(each["hour"]) >= 48 and ":" not in each[0] for each in (first, second)):
        return None
    opens, closes = start.minutes, end.minutes
    if second["half"] and not first["half"] and 1 <= int(first["hour"]) <= 12:
        opens = opens % 720 + (720 if opens % 720 + 720 <= closes else 0)
    elif first["half"] and not second["half"] and 1 <= int(second["hour"]) <= 12:
        closes = closes % 720 + (720 if closes % 720 < opens else 0)
    elif closes == 0 < opens:
        closes = DAY
    return TimeRange(CellTime(opens), CellTime(closes))


def open_range(text: str) -> TimeRange | None:
    """`before 12:00`, `ab 14 Uhr`."""
    if (before := _BEFORE.fullmatch(text)) and (end := loose_clock(before[1])):
        return TimeRange(CellTime(0.0), end)
    if (after := _AFTER.fullmatch(text)) and (start := loose_clock(after[1])):
        return TimeRange(start, CellTime(math.inf))
    return None


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """How dates like `03/02/2026` are meant, if one of them shows it or it makes no difference."""
    dates = {date for text in texts for date in DATE_ALONE.findall(text[:80])}
    dates = {date for date in dates if re.fullmatch(r"[-/\d]+", date)}
    parts = {tuple(map(int, re.split("[-/]", date))) for date in dates if not date[:4].isdigit()}
    if any(first > 12 for first, _, _ in parts):
        return "day first"
    if any(second > 12 for _, second, _ in parts):
        return "month first"
    return "day first" if len(parts) <= 1 and len(parts) == len(dates) else None


def parse_date(text: str, order: DateOrder | None) -> datetime.date | None:
    if not DATE_ALONE.fullmatch(text):
        return None
    if month_name := re.search(_MONTH, text):
        day_text, year_text = re.findall(r"\d+", text)
        text = f"{day_text}.{_MONTHS.index(month_name[0][:3].lower()) + 1}.{year_text}"
    first, second, third = map(int, re.split("[-./]", text))
    if text[:4].isdigit():
        year, month, day = first, second, third
    elif order is None and "." not in text and first != second:
        raise AmbiguousDateError(text)
    else:
        is_day_first = "." in text or order == "day first"
        day, month = (first, second) if is_day_first else (second, first)
        year = third + 2000 * (third < 100)
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def serial_stamp(days: float) -> CellTime:
    date = _SERIAL_ZERO + datetime.timedelta(int(days))
    return CellTime(round(days % 1 * DAY * 60) / 60, date)


def minutes_after(origin: CellTime, stamp: CellTime) -> float:
    """From midnight of the origin's date, in its zone."""
    if stamp.date is None or origin.date is None:
        return stamp.minutes
    shift = 0.0 if None in (origin.zone, stamp.zone) else (origin.zone or 0) - (stamp.zone or 0)
    return DAY * (stamp.date - origin.date).days + stamp.minutes + shift


def _clock(match: re.Match[str]) -> CellTime | None:
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = float((match["second"] or "0").replace(",", "."))
    return CellTime(60 * hour + int(match["minute"] or 0) + seconds / 60)


def _stamps(match: re.Match[str], order: DateOrder | None) -> CellTime | TimeRange | None:
    start, rest = _stamp(match, order), match.string[match.end() :]
    if start is None or not rest:
        return start
    sign = _STAMP_RANGE_SIGN.match(rest)
    if sign and (second := _STAMP.fullmatch(rest[sign.end() :])):
        end = _stamp(second, order)
        return end and TimeRange(start, end)
    times = loose_range(match[2] + rest)
    if times is None:
        return None
    return TimeRange(*(evolve(start, minutes=end.minutes) for end in (times.start, times.end)))


def _stamp(match: re.Match[str], order: DateOrder | None) -> CellTime | None:
    date, time = parse_date(match[1], order), parse_time(match[2])
    if date is None or not isinstance(time, CellTime):
        return None
    zone = None
    if match[3]:
        digits = re.sub(r"\D", "", match[3]).ljust(4, "0")
        zone = (-1 if "-" in match[3] else 1) * (60 * int(digits[:2]) + int(digits[2:]))
    return CellTime(time.minutes, date, zone)
