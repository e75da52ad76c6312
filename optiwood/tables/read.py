"""A folder of CSV files and GIS layers to raw tables."""

import csv
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables import layers
from optiwood.tables.source import Findings, RawTable, closest

SUFFIXES = (".csv", *layers.SUFFIXES)
_OTHER_TABLE_SUFFIXES = (".xlsx", ".xls", ".ods", ".tsv", ".txt", ".json", ".zip")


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
    mend = "Save it as UTF-8 CSV with commas between the columns."
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = {at: row for at, row in enumerate(csv.reader(file, strict=True), 1) if any(map(str.strip, row))}
    except (UnicodeError, csv.Error) as error:
        cause = "it is not UTF-8 text" if isinstance(error, UnicodeError) else f"its quoting is broken ({error})"
        findings.unreadable(name, path.name, cause, mend)
        return None
    except OSError as error:
        findings.unreadable(name, path.name, f"it cannot be opened ({error.strerror})", "Check its permissions.")
        return None
    if not rows:
        return RawTable(pd.DataFrame(), path.name)

    header = rows.pop(min(rows))
    if len(header) == 1 and any(mark in header[0] for mark in ";\t"):
        findings.unreadable(name, path.name, "its columns are not separated by commas", mend)
        return None
    width = max(at for at, title in enumerate(header, 1) if title.strip())
    for at, row in rows.items():
        if any(map(str.strip, row[width:])):
            mend = "Put quotes around text that holds a comma, and write decimals with a point."
            findings.errors.append(Problem(name, "the row has more cells than the header", mend, at, source=path.name))
    titles = [title.strip() or f"column {at}" for at, title in enumerate(header[:width], 1)]
    cells = [row[:width] + [""] * (width - len(row)) for row in rows.values()]
    return RawTable(pd.DataFrame(cells, index=list(rows), columns=titles, dtype=object), path.name)


def _report_passed_over(paths: list[Path], absent: list[str], names: Collection[str], findings: Findings) -> None:
    """Name the files that look meant for an absent table: without it, a plan would ignore its rules."""
    for path in paths:
        stem, suffix = path.stem.casefold(), path.suffix.casefold()
        if stem in absent and suffix in _OTHER_TABLE_SUFFIXES:
            findings.unreadable(stem, path.name, "this format is not read", f"Save it as {stem}.csv.")
        elif stem not in names and suffix in SUFFIXES and (meant := closest(stem, absent, likeness=0.8)):
            findings.warn(path.name, "this file is not read", f"Did you mean {meant}{suffix}?")
