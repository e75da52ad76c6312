"""From the user's files or DataFrames to raw tables."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables import aliases, limits
from optiwood.tables.aliases import Aliases
from optiwood.tables.formats.catalogue import CONTAINERS, SUFFIXES, Catalogue, as_bad_file, files_in
from optiwood.tables.formats.encoding import Decoder, is_encoding
from optiwood.tables.formats.part import BadFileError, Part, Reading
from optiwood.tables.schema import Form, Table
from optiwood.tables.settings import frame_of_keys, reading_settings
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import listed, near_miss, squash, suggest


def read_input(path: Path, tables: Mapping[str, Table]) -> Findings:
    """Read a case: a folder, or one workbook, GeoPackage or zip."""
    if not (path.is_dir() or (path.is_file() and path.suffix.casefold() in CONTAINERS)):
        message = "this file cannot hold a whole case" if path.exists() else "there is no such folder or file"
        raise InputError([Problem(str(path), message, "Give the folder, workbook or zip that holds the tables.")])
    with Catalogue(files_in(path) if path.is_dir() else [path]) as catalogue:
        reader = _Reader(catalogue, tables)
        reader.declare_encoding()
        reader.read(aliases.TABLE)
        own = reader.aliases = Aliases.parse(tables, reader.findings)
        for table in tables.values():
            reader.read(table)
        reader.report_passed_over()
    own.apply(reader.findings)
    if not (reader.findings.raw or reader.findings.errors):
        mend = f"Name each table's file, sheet or layer after it: {listed(list(tables), 3)}."
        raise InputError([Problem(str(path), "it holds none of the tables of a case", mend)])
    return reader.findings


def read_output(folder: Path, tables: Mapping[str, Table]) -> Findings:
    """Read the CSV files that we wrote, which may have been through a spreadsheet since."""
    if not folder.is_dir():
        message = "this is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError([Problem(str(folder), message, "Give the folder that holds the tables.")])
    with Catalogue([path for path in files_in(folder) if path.suffix.casefold() == ".csv"]) as catalogue:
        reader = _Reader(catalogue, tables)
        for table in tables.values():
            reader.read(table)
    return reader.findings


def read_one(path: Path, table: Table, encoding: str | None) -> Findings:
    """Read a file that holds one table: its only part, or the one with the table's name."""
    if not path.is_file():
        raise InputError([Problem(str(path), "there is no such file", "Give a CSV file or a workbook.")])
    with Catalogue([path]) as catalogue:
        reader = _Reader(catalogue, {table.name: table}, encoding)
        reader.aliases.sources[table.name] = catalogue.parts[0].name if len(catalogue.parts) == 1 else table.name
        reader.read(table)
    return reader.findings


def take_frames(frames: Mapping[str, object], tables: Mapping[str, Table]) -> Findings:
    """A case that is given as a DataFrame for each table. The settings may be a dict."""
    findings, known = Findings(), {**tables, aliases.TABLE.name: aliases.TABLE}
    for name, frame in frames.items():
        if name == "settings" and isinstance(frame, Mapping):
            frame = frame_of_keys(frame)
        if name not in known:
            findings.error(name, "there is no such table", suggest(name, known, f"They are {', '.join(known)}."))
        elif isinstance(frame, str) and known[name].form is Form.LINES:
            findings.raw[name] = RawTable.from_text(frame)
        elif not isinstance(frame, pd.DataFrame):
            if frame is not None:
                wanted = "the text" if known[name].form is Form.LINES else "a pandas DataFrame"
                findings.error(name, f"this is a {type(frame).__name__}", f"Pass {wanted}.")
        elif excess := limits.excess(len(frame), frame.shape[1], known[name].form):
            findings.error(name, f"it has {excess}", "Take out what the case does not need.")
        else:
            findings.raw[name] = RawTable.from_frame(frame, known[name].names)
    Aliases.parse(tables, findings).apply(findings)
    return findings


def table_names(path: Path) -> set[str]:
    """The squashed names of all that could be a table in a case."""
    with Catalogue(files_in(path) if path.is_dir() else [path] * path.is_file()) as catalogue:
        return {squash(name) for part in catalogue.parts for name in (part.name, *part.files)}


def sources_in(folder: Path, names: Iterable[str]) -> list[str]:
    """The files, sheets and layers in a folder that would be read as one of these tables."""
    wanted = {*map(squash, names), aliases.TABLE.name}
    with Catalogue(files_in(folder) if folder.is_dir() else []) as catalogue:
        return [part.source for part in catalogue.parts if wanted & {*map(squash, (part.name, *part.files))}]


class _Reader:
    def __init__(self, catalogue: Catalogue, tables: Mapping[str, Table], encoding: str | None = None) -> None:
        self.findings, self.aliases = Findings(), Aliases()
        self._parts, self._strangers, self._tables = catalogue.parts, catalogue.strangers, tables
        self._decoder = Decoder(encoding, catalogue.texts)
        self._used: set[Part] = set()
        self._is_incomplete = bool(catalogue.unopened)
        for source, bad in catalogue.unopened:
            self.findings.unreadable(source, source, bad.message, bad.mend)

    def declare_encoding(self) -> None:
        """The settings may need this setting themselves, but its row is ASCII in any code page."""
        table = self._tables["settings"]
        for part in self._candidates(table.name):
            with suppress(BadFileError), as_bad_file():
                raw = part.load(Reading(lambda cell: squash(cell) in table.names, Decoder("latin-1"), lambda *_: None))
                if (name := reading_settings(raw).get("encoding")) and is_encoding(name):
                    self._decoder.declared = name
                elif name:
                    mend = "Give a code page, such as cp1251 for Russian or cp1252 for Finnish and French."
                    self.findings.errors.append(
                        Problem(table.name, f"{name!r} is no encoding", mend, source=part.source)
                    )

    def read(self, table: Table) -> None:
        """An empty sheet gives way to a table from elsewhere, so that a template can lie beside GIS layers."""
        self._used.update(parts := self._candidates(table.name))
        loaded = [raw for part in parts if (raw := self._load(part, table))]
        if len(filled := [raw for raw in loaded if len(raw.frame)]) > 1:
            message = f"the table {table.name} is also in {filled[0].source}"
            mend = f"Keep one of the two, with the name {self.aliases.sources.get(table.name, table.name)}."
            self.findings.unreadable(table.name, str(filled[1].source), message, mend)
        if loaded:
            raw = self.findings.raw[table.name] = max(filled or loaded, key=lambda raw: raw.frame.shape[1] > 0)
            if raw.frame.shape == (0, 0):
                report = self.findings.error if table.required else self.findings.warn
                report(table.name, "it is empty, without even a header", "Check the export that wrote it.")
            elif not (len(raw.frame) or raw.dialect or table.required):
                self.findings.warn(table.name, "the layer has no features", "Check the export that wrote it.")

    def report_passed_over(self) -> None:
        """Name what looks meant for an absent table: without it, a plan would ignore its rules."""
        # Windows hides suffixes, so names like roads.csv.csv are common.
        spare = {part.name.partition(".")[0]: part.source for part in self._parts if part not in self._used}
        for name, table in {**self._tables, aliases.TABLE.name: aliases.TABLE}.items():
            raw, wanted = self.findings.raw.get(name), self.aliases.sources.get(name, name)
            if self.findings.is_faulty(name):
                continue
            if raw and len(raw.frame):
                for copy in (s for s in spare if re.fullmatch(rf"{squash(wanted)}\d+", squash(s))):
                    self.findings.warn(
                        spare[copy], "this is not read", f"If it is part of {name}, move its rows there."
                    )
                continue
            if stranger := next((source for stem, source in self._strangers if squash(stem) == squash(wanted)), None):
                message = f"this has the name of the table {name}, but is no table in a form that is read"
                mend = "Save it as CSV, .xlsx or a GeoPackage beside the other tables, or remove it."
                self.findings.unreadable(name, stranger, message, mend)
                continue
            similar = near_miss(wanted, spare) or next(
                (s for s in spare if near_miss(wanted, [Path(spare[s]).stem])), None
            )
            is_needed = raw is None and (table.required or name in self.aliases.sources)
            if similar and is_needed:
                message = f"this is not read, and the table {name} is missing"
                self.findings.unreadable(name, spare[similar], message, f"Did you mean {wanted!r}?")
            elif similar:
                self.findings.warn(spare[similar], "this is not read", f"Did you mean {wanted!r}?")
            elif self._is_incomplete and raw is None:
                self.findings.condemn(name)
            elif is_needed and wanted != name:
                self.findings.error(name, f"there is no file, sheet or layer {wanted!r}", "Check source in columns.")

    def _candidates(self, name: str) -> list[Part]:
        """The parts of the table's name, or else those of a file of that name which are no other table."""
        given = self.aliases.sources.get(name, name)
        forms = {squash(given), squash(Path(given).stem)} - {""}
        ours = {*map(squash, [*self._tables, *self.aliases.sources.values(), aliases.TABLE.name])}
        suffix = Path(given).suffix.casefold()
        parts = [part for part in self._parts if suffix not in SUFFIXES or suffix in part.source.casefold()]
        named = [part for part in parts if squash(part.name) in forms]
        homes = {part.files for part in named}
        return named + [
            part
            for part in parts
            if forms & {*map(squash, part.files)}
            and squash(part.name) not in ours
            and not any(home[0] == part.files[0] for home in homes)
        ]

    def _load(self, part: Part, table: Table) -> RawTable | None:
        def warn(message: str, mend: str, row: int | None) -> None:
            self.findings.warnings.append(Problem(table.name, message, mend, row, source=part.source))

        names: Collection[str] = {*map(squash, [*table.names, *self.aliases.headers.get(table.name, ())])} - {""}
        try:
            with as_bad_file():
                raw = part.load(Reading(lambda cell: squash(cell) in names, self._decoder, warn, table.form))
        except BadFileError as bad:
            self.findings.unreadable(table.name, part.source, bad.message, bad.mend, bad.row)
            return None
        return replace(raw, source=part.source)
