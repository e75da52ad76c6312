"""Dates as they are written in the languages of our users, and as spreadsheets count them."""

import re
from datetime import date, timedelta

ORDERS = ("day_first", "month_first")

Parts = tuple[int, int, int]
"""Year, month and day, which need not make a date."""

# Spreadsheets count days from here. A number outside these years is a year, a week or a mistake.
_EPOCH, _SERIAL_YEARS = date(1899, 12, 30), range(1970, 2120)
# How each month begins in English, French, Finnish and Russian.
_MONTHS = (
    "jan|tammi|янв",
    "feb|f[ée]v|helmi|фев",
    "mar(?!ras)|maalis|мар",
    "apr|avr|huhti|апр",
    "ma[yi]|touko|ма[йя]",
    "jun|juin|kesä|июн",
    "jul|juil|heinä|июл",
    "aug|ao[ûu]|elo|авг",
    "sep|syys|сен",
    "oct|loka|окт",
    "nov|marras|ноя",
    "d[eé]c|joulu|дек",
)
_ENDING = re.compile(r"([ t](0?0([:.]00){1,2}(\.0+)?|12(:00){1,2} ?am) ?(z|[+-]\d\d(:?\d\d)?)?| ?г\.?)$")
_YEAR = r"(?P<y>\d{4,6}|\d\d)"
_PLAIN_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4,6})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)",
        r"(?P<y>(19|20)\d\d|9999)(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}",
        rf"(?P<d>\d\d?)(st|nd|rd|th|er|\.)?[- ]?(?P<m>[^\W\d_]+)\.?[-., ]+{_YEAR}",
        r"(?P<m>[^\W\d_]+)\.? (?P<d>\d\d?)(st|nd|rd|th)?,? (?P<y>\d{4,6})",
    )
]
_EITHER_WAY = re.compile(r"(\d\d?)/(\d\d?)/(\d{4,6}|\d\d)|(\d\d?)-(\d\d?)-(\d{4,6})")


def date_readings(written: str) -> dict[str, Parts]:
    """What the text says under each order of day and month that it can have. `03/04/2027` has two that differ."""
    written = _ENDING.sub("", written.casefold())
    if match := _EITHER_WAY.fullmatch(written):
        one, other, year = filter(None, match.groups())
        both = dict(zip(ORDERS, (_parts(year, other, one), _parts(year, one, other)), strict=True))
        return {order: parts for order, parts in both.items() if parts[1] <= 12} or dict.fromkeys(
            ORDERS, both[ORDERS[0]]
        )
    for form in _PLAIN_FORMS:
        if (match := form.fullmatch(written)) and (month := _month(match["m"])):
            return dict.fromkeys(ORDERS, _parts(match["y"], month, match["d"]))
    if re.fullmatch(r"\d{5}([.,]0+)?", written) and (day := _EPOCH + timedelta(int(written[:5]))).year in _SERIAL_YEARS:
        return dict.fromkeys(ORDERS, (day.year, day.month, day.day))
    return {}


def _month(word: str) -> str | None:
    if word.isdecimal():
        return word
    return next((str(number) for number, names in enumerate(_MONTHS, 1) if re.match(names, word)), None)


def _parts(year: str, month: str, day: str) -> Parts:
    return int(year) + 2000 * (len(year) == 2), int(month), int(day)
