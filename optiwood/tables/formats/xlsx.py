"""Excel's workbooks, through calamine.

Calamine reads `#N/A` as a blank, which would quietly become a default, and it allots memory for every cell up to the
farthest. So a quick pass over the sheet's XML comes first. It measures the sheet, and finds the cells that calamine
would lose.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from optiwood.tables.cells.cell import UNCALCULATED
from optiwood.tables.formats.part import require_size
from optiwood.tables.formats.sheet import PADDED, Sheet, Span, padded

_CHUNK_BYTES = 1 << 22
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>(?!</)')
_CELL = re.compile(rb"<(?:\w+:)?c( [^>/]*)?>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb' (\w+)="([^"]*)"')
_FORMULA, _VALUE = re.compile(rb"<(?:\w+:)?f[ >]"), re.compile(rb"<(?:\w+:)?v>([^<]*)")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


@dataclass
class _Survey:
    widths: dict[bytes, int]
    """Of the styles that pad with zeros."""
    is_stale: bool
    """A program wrote the workbook, and left it to Excel to work out the formulas. Such programs put 0 meanwhile."""
    rows: int = 0
    columns: int = 0
    lost: dict[tuple[int, int], object] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)

    def take(self, xml: bytes) -> None:
        self.spans += [Span(int(first), int(last), _column(letters)) for letters, first, last in _MERGE.findall(xml)]
        if b"c>" in xml and (places := _FILLED.findall(xml)):
            self.rows = max(self.rows, int(places[-1][1]))
            self.columns = max(self.columns, *(_column(letters) + 1 for letters in {place[0] for place in places}))
        if b't="e"' in xml or _FORMULA.search(xml) or any(b's="%b"' % style in xml for style in self.widths):
            for head, body in _CELL.findall(xml):
                attributes = dict(_ATTRIBUTE.findall(head))
                if (cell := self._lost_value(attributes, body)) is not None:
                    letters = attributes[b"r"].rstrip(b"0123456789")
                    self.lost[int(attributes[b"r"][len(letters) :]), _column(letters)] = cell

    def _lost_value(self, attributes: dict[bytes, bytes], body: bytes) -> object:
        kind, value = attributes.get(b"t", b"n"), match[1] if (match := _VALUE.search(body)) else b""
        if kind == b"e":
            return value.decode() or "#VALUE!"
        if (
            _FORMULA.match(body)
            and (kind == b"n" or self.is_stale)
            and (not value or (self.is_stale and value == b"0"))
        ):
            return UNCALCULATED
        if kind == b"n" and value and (width := self.widths.get(attributes.get(b"s", b""))):
            return padded(float(value), width)
        return None


def open_xlsx(path: Path) -> dict[str, Callable[[], Sheet]]:
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        widths = _padding_styles(archive)
    targets = {link.get("Id"): posixpath.join("xl", link.attrib["Target"]).lstrip("/") for link in links}
    is_stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    members = {
        sheet.attrib["name"]: targets[link]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and "chartsheets" not in targets[link]
    }
    return {name: partial(_read, path, name, member, widths, is_stale) for name, member in members.items()}


def _read(path: Path, name: str, member: str, widths: dict[bytes, int], is_stale: bool) -> Sheet:
    survey = _Survey(widths, is_stale)
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        for xml in _whole_rows(stream):
            survey.take(xml)
            require_size(survey.rows, survey.columns)
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    sheet = Sheet(dict(enumerate(rows, 1)), survey.spans)  # type: ignore[arg-type]
    for (row, column), cell in survey.lost.items():
        sheet.put(row, column, cell)
    return sheet


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := stream.read(_CHUNK_BYTES + len(rest)):
        xml, end, rest = (rest + chunk).rpartition(b"row>")
        yield xml + end
    yield rest


def _padding_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {form.get("numFmtId"): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return {b"%d" % at: len(code) for at, code in enumerate(used) if PADDED.fullmatch(code)}


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
