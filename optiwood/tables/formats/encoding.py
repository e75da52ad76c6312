"""Bytes to text.

Unicode shows itself. Between the two code pages that our users have, the words decide: read as cp1251, a Russian word
is all Cyrillic, while a French or Finnish one has a stray Cyrillic letter among its Latin ones. General detectors need
far more text than the few names in a table.
"""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from optiwood.tables.formats.part import BadFileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1 << 20
_CYRILLIC = re.compile(r"(?<![a-zA-Z])[А-яЁё]{2,}(?![a-zA-Z])|[А-яЁё]{4,}")
_WESTERN = re.compile(r"[a-zA-Z][Ѐ-ӿ]{1,3}(?![Ѐ-ӿ])|(?<![Ѐ-ӿ])[Ѐ-ӿ]{1,3}[a-zA-Z]|Ђ")
_SAVE = "Save it as UTF-8, or set encoding in settings"


@dataclass
class Decoder:
    declared: str | None = None
    """The code page of whatever is not Unicode."""
    neighbours: Callable[[], Iterable[bytes]] = tuple
    """The case's other text, for a file with too few words of its own."""
    _told: set[str] = field(default_factory=set)

    def decode(self, content: bytes, warn: Callable[[str, str, int | None], None]) -> str:
        encoding = self.encoding_of(content, warn)
        try:
            return content.decode(encoding).lstrip("\ufeff")
        except UnicodeError as error:
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise BadFileError(f"this is not {encoding} text", f"{_SAVE} to what it is.", row) from None

    def encoding_of(self, content: bytes, warn: Callable[[str, str, int | None], None]) -> str:
        if unicode := _unicode_form(content):
            return unicode
        if self.declared:
            return self.declared
        pages = _code_pages(content) or {page for other in self.neighbours() for page in _code_pages(other)}
        odd = re.search(rb"[!#-+\--:<-~]{0,20}[\x80-\x9f\xa1-\xff][!#-+\--:<-~\x80-\xff]{0,20}", content)
        if odd is None:
            return "cp1252"  # Both have the no-break space in one place.
        row = content.count(b"\n", 0, odd.start()) + 1
        if len(pages) != 1:
            ways = " or ".join(f"{page} for {odd[0].decode(page, 'replace')!r}" for page in ("cp1251", "cp1252"))
            raise BadFileError("it is not Unicode, and its words do not show its code page", f"{_SAVE}: {ways}.", row)
        if (page := pages.pop()) not in self._told:
            self._told.add(page)
            message = f"it is not Unicode, and is read as {page}, which gives {odd[0].decode(page, 'replace')!r}"
            warn(message, f"If that is right, set encoding to {page} in settings.", row)
        return page


def is_encoding(name: str) -> bool:
    try:
        return bool(b"a\0\0\0".decode(name))
    except (LookupError, ValueError):
        return False


def _unicode_form(content: bytes) -> str | None:
    """A file that is mostly UTF-8 counts as that, so that its few bad bytes are reported and not decoded."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = (content[start:400:2].count(0) for start in (0, 1))
    if 10 * max(even, odd) > len(content[:400]):
        return "utf-16-be" if even > odd else "utf-16-le"
    text = content.decode("utf-8", "replace")
    bad = text.count("\ufffd") - content.count("\ufffd".encode())
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return "utf-8" if good >= bad else None


def _code_pages(content: bytes) -> set[str]:
    """The one that the words show, both if they disagree, or none."""
    if _unicode_form(content):
        return set()
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    text = lines[:_SAMPLE_BYTES].decode("cp1251", "replace")
    votes = {"cp1251": len(_CYRILLIC.findall(text)), "cp1252": len(_WESTERN.findall(text))}
    return {page for page, count in votes.items() if count and 3 * count >= max(votes.values())}
