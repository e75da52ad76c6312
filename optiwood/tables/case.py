"""What every kind of case does: hold its tables, validate them again when they change, and write its clean form."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from optiwood.errors import Problem
from optiwood.tables.card import card
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.formats.bulk import hash_columns, parquet_bytes
from optiwood.tables.parse import Frames
from optiwood.tables.read import read_input, take_frames
from optiwood.tables.schema import Form, Schema
from optiwood.tables.settings import READING
from optiwood.tables.source import Findings
from optiwood.tables.store import is_workbook, store_folder, store_workbook
from optiwood.tables.write import csv_text

_MOST_CSV_CELLS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Clean:
    """What a solver and an audit read. Nothing may change it."""

    schema: Schema
    settings: dict[str, Any]
    frames: Frames
    source: Path | None = None
    """Where it was read from."""
    origins: Findings = field(default_factory=Findings)

    @classmethod
    def of(cls, schema: Schema, settings: dict[str, Any], frames: Frames, findings: Findings, **more: Any) -> Self:
        spent = dict.fromkeys(key.name for key in READING)
        own = {name: frame.copy(deep=schema.tables[name].form is not Form.BULK) for name, frame in frames.items()}
        return cls(schema=schema, settings=settings | spent, frames=own, origins=findings.emptied(), **more)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.frames[table]

    def problem(self, table: str, at: int | None, column: str, message: str, mend: str) -> Problem:
        return self.origins.locate(table, message, mend, at, column)

    def files(self) -> dict[str, str | bytes]:
        """An empty table still gets its header, as a form to fill in."""
        files: dict[str, str | bytes] = {"settings.csv": csv_text(_settings_frame(self.settings))}
        for name, frame in self.frames.items():
            form = self.schema.tables[name].form
            if form is Form.LINES:
                files[f"{name}.txt"] = "".join(f"{line}\n" for line in frame.iloc[:, 0])
            elif form is Form.BULK and frame.size > _MOST_CSV_CELLS:
                files[f"{name}.parquet"] = parquet_bytes(frame)
            else:
                files[f"{name}.csv"] = csv_text(frame.drop(columns=["lon", "lat"] * (name in self.schema.placed)))
        return files

    def workbook(self) -> bytes:
        """The same tables as a template, which also has the settings and the coordinates that are left blank."""
        from optiwood.tables.template import workbook_bytes

        meanings = {key.name: key.meaning for key in self.schema.settings}
        rows = [(key, value, meanings.get(key)) for key, value in self.settings.items()]
        frames = {"settings": pd.DataFrame(rows, columns=["key", "value", "meaning"], dtype=object)} | self.frames
        return workbook_bytes(self.schema.tables, frames, self.schema.settings)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what a plan depends on. It skips defaults, so a later column with one leaves it unchanged."""
        keys = [key for key in self.schema.settings if key.name not in self.schema.unhashed]
        changed = {key.name: self.settings[key.name] for key in keys if self.settings[key.name] != key.default}
        digest = hashlib.sha256(csv_text(_settings_frame(dict(sorted(changed.items())))).encode())
        for name, frame in sorted(self.frames.items()):
            if not len(frame) or name in self.schema.unhashed:
                continue
            table = self.schema.tables[name]
            columns = [column for column in table.columns if column.name not in self.schema.unhashed]
            used = sorted(c.name for c in columns if (frame[c.name].notna() & (frame[c.name] != c.default)).any())
            content = hash_columns(frame[used]) if table.form is Form.BULK else csv_text(frame[used])
            digest.update(f"{name}\n{content}".encode())
        return digest.hexdigest()


class TableCase(ABC):
    """A subclass names its schema, lists its tables in `__slots__`, and validates them."""

    _SCHEMA: ClassVar[Schema]
    _COUNTED: ClassVar[tuple[str, ...]]
    """The tables whose sizes describe a case."""

    __slots__ = ("_clean", "_validated", "settings", "warnings")

    settings: dict[str, Any]
    warnings: tuple[Problem, ...]
    """What is legal but probably unmeant."""
    _clean: Any

    def __init__(self, **tables: pd.DataFrame | Mapping[str, Any] | str | None) -> None:
        self._load(take_frames(tables, self._SCHEMA.tables), None)

    def replace(self, **tables: pd.DataFrame | Mapping[str, Any] | str | None) -> Self:
        """A new case with these tables in place of its own. None removes an optional table."""
        return self._from(take_frames(self._tables() | tables, self._SCHEMA.tables), self._clean.source)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the clean form: a workbook if the path ends in .xlsx, and otherwise a folder.

        A different case there is replaced only with `overwrite`.
        """
        if is_workbook(path := Path(path)):
            store_workbook(path, self._clean_form(self).workbook(), overwrite)
        else:
            store_folder(path, self._clean_form(self).files(), overwrite)

    def __repr__(self) -> str:
        return f"<Case: {self._sizes()}>"

    def _repr_html_(self) -> str:
        """Of the case as it was last validated, since a display must not raise."""
        warnings = f"{len(self.warnings):,}, in case.warnings" if self.warnings else "none"
        sizes = [
            (name, f"{len(table):,}") for name, table in self._validated.items() if isinstance(table, pd.DataFrame)
        ]
        facts = self._facts() | {"Warnings": warnings}
        return card("Case", facts, ("Table", "Rows"), [size for size in sizes if size[1] != "0"])

    def _facts(self) -> dict[str, str]:
        return {}

    def _sizes(self) -> str:
        tables = {name.replace("_", " "): getattr(self, name) for name in self._COUNTED}
        return ", ".join(f"{0 if table is None else len(table):,} {name}" for name, table in tables.items())

    @staticmethod
    @abstractmethod
    def _validate(findings: Findings) -> tuple[dict[str, Any], Clean]:
        """The typed tables, with the settings, and the clean form. Raises InputError if anything is wrong."""

    @classmethod
    def _read(cls, path: str | PathLike[str]) -> Self:
        return cls._from(read_input(Path(path), cls._SCHEMA.tables), Path(path))

    @classmethod
    def _from(cls, findings: Findings, source: Path | None) -> Self:
        case = object.__new__(cls)
        case._load(findings, source and source.resolve())
        return case

    @classmethod
    def _clean_form(cls, case: "TableCase") -> Any:
        """Of the case as it is now."""
        if not isinstance(case, cls):
            given = (
                f"one of {type(case).__module__.split('.case')[0].removesuffix('.tactical')}"
                if isinstance(case, TableCase)
                else type(case).__name__
            )
            raise TypeError(f"expected a Case, such as read_case returns, not {given}")
        for name, table in case._tables().items():
            before = case._validated[name]
            is_same = before.equals(table) if isinstance(before, pd.DataFrame) else repr(before) == repr(table)
            if type(table) is not type(before) or not is_same:
                case._load(take_frames(case._tables(), cls._SCHEMA.tables), case._clean.source)
                break
        return case._clean

    def _tables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._SCHEMA.tables}

    def _load(self, findings: Findings, source: Path | None) -> None:
        self._validated, clean = self._validate(findings)
        self._clean = replace(clean, source=source)
        for name, table in self._validated.items():
            form = self._SCHEMA.tables[name].form
            # A shallow copy is copied when it is first written to.
            setattr(self, name, table.copy() if form is Form.PLAIN else table[:])
        self.warnings = tuple(findings.warnings)
        findings.log_warnings()


def _settings_frame(settings: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([(k, text(v)) for k, v in settings.items() if not is_blank(v)], columns=["key", "value"])
