"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import json
import re
import unicodedata
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from evrpdsl.data.limits import MAX_FILE_BYTES
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.phrases import did_you_mean

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman")  # the most used first
_PAGES_WITH_CAPITALS = ("cp1251", "cp1253")
_WIDE_PAGES = ("cp932", "gb18030", "cp949", "big5", "euc_jp")
_OTHER_PAGES = (*_PAGES_WITH_CAPITALS, "cp1255", "cp1256", "cp874", "cp866", *_WIDE_PAGES)
_USUAL_SIGNS = "\xa0°²³€£§µ·×–—‘’“”„«»…"
_RARE_LETTERS = "źŸƒ"  # what other pages make of the Macintosh's commonest accents
_SAMPLE_LINES = 500
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]{1,50}")
_SAVE_AS_UTF8 = "save the file as UTF-8"


def read_bytes(path: str | PathLike[str], span: Span | None = None) -> bytes:
    """The file's content. `span` is the place that named it."""
    place = span or Span(str(path))
    try:
        too_large = Path(path).stat().st_size > MAX_FILE_BYTES
        with open(path, "rb") as file:
            content = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise SpecError.at(place, f"there is no file `{path}`", _similar_file(Path(path))) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SpecError.at(place, f"cannot read `{path}`: {reason}") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise SpecError.at(place, f"`{path}` is over the limit of {MAX_FILE_BYTES >> 20} MB")
    return content


def read_text(
    path: str | PathLike[str], span: Span | None = None, notes: list[Diagnostic] | None = None
) -> str:
    """The file as `decode` gives it."""
    return decode(read_bytes(path, span), str(path), notes)


def decode(content: bytes, name: str, notes: list[Diagnostic] | None = None) -> str:
    """Tidy text. No file names its legacy code page, so a guess adds a warning to `notes`."""
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _is_mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            message = f"this {(encoding or 'utf-8').upper()} file has bytes of another encoding"
            raise SpecError.at(Span(name, line), message, _SAVE_AS_UTF8) from None
        _refuse_binary(content.decode("latin-1"), name)
        return _decode_legacy(content, name, [] if notes is None else notes)
    _refuse_binary(text, name)
    return tidy(text)


def tidy(text: str) -> str:
    """One spelling of line ends, blanks and accents, and no byte-order or end-of-file marks."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text.rstrip("\x1a\0"))


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = Span(name, error.lineno, error.colno)
        raise SpecError.at(place, f"this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise SpecError.at(Span(name), "this JSON is too deep or its numbers too long") from None


def _similar_file(path: Path) -> str:
    try:
        names = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        return f"the folder `{path.parent}` does not exist"
    return did_you_mean(path.name, names, "check the name and the folder", likeness=0.75)


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its digits and separators.
    sample = content[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged >= 2 * damaged


def _refuse_binary(text: str, name: str) -> None:
    at = text.rstrip("\0").find("\0")
    if at >= 0:
        place = Span(name, text.count("\n", 0, at) + 1)
        raise SpecError.at(place, "this is not a text file: it holds a zero byte", _SAVE_AS_UTF8)


def _decode_legacy(content: bytes, name: str, notes: list[Diagnostic]) -> str:
    page = _guess_code_page(content)
    if page is None:
        raise SpecError.at(Span(name), "cannot tell this file's encoding", _SAVE_AS_UTF8)
    text = tidy(content.decode(page))
    at = next((k for k, character in enumerate(text) if not character.isascii()), 0)
    line = text.count("\n", 0, at)
    shown = text[max(at - 20, 0) : at].split("\n")[-1] + text[at : at + 20].split("\n")[0]
    message = f"the file is not Unicode; it was read as {page}, which gives `{shown}`"
    notes.append(
        Diagnostic(message, Span(name, line + 1), f"if that is wrong, {_SAVE_AS_UTF8}", "warning")
    )
    return text


def _guess_code_page(content: bytes) -> str | None:
    # Statistical detectors need prose, and a table has only a few names. So the pages that give the
    # fewest odd words are kept, and the detector is asked only to tell other scripts apart.
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    is_latin = 2 * in_runs <= sum(
        byte > 127 for byte in sample
    )  # accents stand among plain letters
    oddness = {
        page: sum(map(_oddness, _WORD.findall(sample.decode(page, "replace"))))
        for page in (_LATIN_PAGES if is_latin else _OTHER_PAGES)
        if _can_decode(content, page)
    }
    pages = [page for page in oddness if oddness[page] == min(oddness.values())]
    if set(pages) & set(_PAGES_WITH_CAPITALS):  # well-placed capitals do not come by chance
        pages = [page for page in pages if page not in _WIDE_PAGES]
    if len(pages) > 1 and not is_latin:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=pages, threshold=1.0).best()
        return best.encoding if best and _can_decode(content, best.encoding) else pages[0]
    return next(iter(pages), None)


def _can_decode(content: bytes, page: str) -> bool:
    try:
        content.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _oddness(word: str) -> int:
    """How unlike a written word this is: signs among its letters, or capitals after small ones."""
    has_letters = sum(map(str.isalpha, word)) > 2
    is_capitals = word.isupper()
    odd = 0
    for k, character in enumerate(word):
        if character.isascii() or character in "\xa0’–":
            continue
        if character.isalpha():
            odd += character.isupper() and k > 0 and not is_capitals
            odd += character in _RARE_LETTERS
        else:
            is_quote = character in "‘“”„«»" and k in (0, len(word) - 1)
            odd += character not in _USUAL_SIGNS or (has_letters and not is_quote)
    return odd
