"""Numbers as they are written with a decimal point and with a decimal comma."""

import re

MARKS = {"point": ".", "comma": ","}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[ '’{thousands}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def number_readings(written: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number. `1,250` has two that differ."""
    written = written.replace("\N{MINUS SIGN}", "-")
    return {
        mark: float((written.replace(match["gap"], "") if match["gap"] else written).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if (match := pattern.fullmatch(written))
    }
