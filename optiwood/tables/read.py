"""A folder of CSV files and GIS layers to raw tables."""

import csv
import io
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables import layers
from optiwood.tables.source import Findings, RawTable, closest, listed

SUFFIXES = (".csv", *layers.SUFFIXES)
_OTHER_TABLE_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".tsv", ".txt", ".json", ".parquet", ".kml", ".gml", ".zip")
_SAVE_AS = "Save it as UTF-8 CSV with commas between the columns."


class _BadFileError(Exception):
    """Carries the message, the mend and, where it is known, the row."""


def read_folder(folder: Path, names: Collection[str]) -> Findings:
    """Read the tables of these names into `Findings.raw`."""
    if not folder.is_dir():
        message = "this is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError([Problem(str(folder), message, "Give the folder that holds the tables.")])
    findings = Findings()
    paths = [path for path in sorted(folder.iterdir()) if path.is_file()]
    for path in paths:
        for name, raw in _read_file(path, names, findings):
            if name in findings.raw:
                message = f"the table {name} is also in {findings.raw[name].source}"
                findings.unreadable(name, path.name, message, "Keep one of the two.")
            findings.raw.setdefault(name, raw)
    _report_passed_over(paths, [name for name in names if name not in findings.raw], names, findings)
    return findings


def _read_file(path: Path, names: Collection[str], findings: Findings) -> Iterator[tuple[str, RawTable]]:
    name, suffix = path.stem.casefold(), path.suffix.casefold()
    if suffix in layers.SUFFIXES:
        yield from layers.read_layers(path, names, findings)
    elif suffix == ".csv" and name in names and (raw := _read_csv(path, name, findings)):
        yield name, raw


def _read_csv(path: Path, name: str, findings: Findings) -> RawTable | None:
    try:
        rows = _read_rows(path)
        header = rows.pop(min(rows)) if rows else []
        _check_layout(header, rows)
    except _BadFileError as bad:
        findings.unreadable(name, path.name, *bad.args)
        return None
    cells = [row + [""] * (len(header) - len(row)) for row in rows.values()]
    titles = [title.strip() or f"column {at}" for at, title in enumerate(header, 1)]
    used = [at for at, title in enumerate(header) if title.strip() or any(row[at].strip() for row in cells)]
    return RawTable(pd.DataFrame(cells, index=list(rows), columns=titles, dtype=object).iloc[:, used], path.name)


def _read_rows(path: Path) -> dict[int, list[str]]:
    """The rows that hold anything, by their number in a spreadsheet."""
    try:
        content = path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise _BadFileError("it is not UTF-8 text", _SAVE_AS, error.object.count(b"\n", 0, error.start) + 1) from None
    except OSError as error:
        raise _BadFileError(f"it cannot be opened ({error.strerror})", "Check its permissions.") from None
    # UTF-16 without a byte-order mark decodes as UTF-8, with a null beside each letter.
    if "\0" in content:
        raise _BadFileError("it is not UTF-8 text", _SAVE_AS, content.count("\n", 0, content.index("\0")) + 1)
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(content, newline=""), strict=True, skipinitialspace=True):
            rows.append(row)
    except csv.Error as error:
        raise _BadFileError(f"its quoting is broken ({error})", _SAVE_AS, len(rows) + 1) from None
    return {at: row for at, row in enumerate(rows, 1) if any(map(str.strip, row))}


def _check_layout(header: list[str], rows: dict[int, list[str]]) -> None:
    if len(header) == 1 and any(mark in header[0] for mark in ";\t|"):
        raise _BadFileError("its columns are not separated by commas", _SAVE_AS)
    # Even a blank cell too many counts: a decimal comma shifts the row, and its last cell may well be blank.
    width = max((at for at, title in enumerate(header, 1) if title.strip()), default=0)
    if long := [at for at, row in rows.items() if len(row) > len(header) or any(map(str.strip, row[width:]))]:
        others = f" (also: {listed([*map(str, long[1:])])})" if long[1:] else ""
        mend = "Begin the file with its header, quote text that holds a comma, and write decimals with a point."
        raise _BadFileError(f"the row has more cells than the header{others}", mend, long[0])


def _report_passed_over(paths: list[Path], absent: list[str], names: Collection[str], findings: Findings) -> None:
    """Name the files that look meant for an absent table: without it, a plan would ignore its rules."""
    for path in paths:
        stem, suffix = path.stem.casefold(), path.suffix.casefold()
        # Windows hides suffixes, so names like roads.csv.csv are common.
        meant = closest(stem.partition(".")[0], absent, likeness=0.8)
        if stem in absent and suffix in _OTHER_TABLE_SUFFIXES:
            findings.unreadable(stem, path.name, "this format is not read", f"Save it as {stem}.csv.")
        elif stem not in names and suffix in SUFFIXES + _OTHER_TABLE_SUFFIXES and meant:
            mend = f"Did you mean {meant}{suffix if suffix in SUFFIXES else '.csv'}?"
            findings.warn(path.name, "this file is not read", mend)
