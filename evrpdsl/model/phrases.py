"""The small parts of messages that every stage uses: counts, lists, clocks and suggestions."""

import difflib
from collections.abc import Iterable, Mapping

_LONGEST_WORD = 80  # matching takes quadratic time, and a word may come from a damaged file
_SECONDS_IN = {"s": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], last: str = "or", most: int = 16) -> str:
    quoted = [f"`{word}`" for word in words]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} {last} {len(quoted) - most} more"
    return f"{', '.join(quoted[:-1])} {last} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)


def seconds_per_unit(units: Mapping[str, str]) -> int | None:
    """None where a plan's times are plain numbers, not times of day."""
    return _SECONDS_IN.get(units.get("time", ""))


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known if name != word}
    matches = difflib.get_close_matches(word[:_LONGEST_WORD].casefold(), by_folded, 1, likeness)
    return by_folded[matches[0]] if matches else None


def did_you_mean(
    word: str, known: Iterable[str], otherwise: str = "", likeness: float = 0.6
) -> str:
    match = closest(word, known, likeness)
    return f"did you mean `{match}`?" if match else otherwise
