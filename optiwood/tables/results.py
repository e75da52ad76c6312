"""How every kind of result is stored: a folder with summary.json and a CSV file for each table."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables.card import card
from optiwood.tables.case import Clean
from optiwood.tables.folder import read_whole, replace_files, require_own
from optiwood.tables.parse import Frames, parse_tables
from optiwood.tables.read import read_output
from optiwood.tables.schema import Kind, Table
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.store import require_apart
from optiwood.tables.write import csv_text

SUMMARY, PAGE = "summary.json", "report.html"


@dataclass(frozen=True)
class Format:
    command: str
    """The command that writes it. The summary names it, so that one kind of result never replaces another."""
    version: int
    tables: Mapping[str, Table]
    """By the name of the result's attribute."""
    numbers: tuple[str, ...]
    """The figures that the summary must have."""
    extras: tuple[str, ...] = ()
    """Files that are made from a result, and go when it is replaced."""

    @property
    def files(self) -> tuple[str, ...]:
        return (*(f"{table.name}.csv" for table in self.tables.values()), SUMMARY)

    def typed(self, frames: Mapping[str, pd.DataFrame]) -> Frames:
        """Fresh tables, as they will be when read back."""
        return self._parse(Findings(raw={self.tables[name].name: RawTable(frame) for name, frame in frames.items()}))

    def write(self, folder: Path, result: Any, case: Path | None, extras: Mapping[str, str | bytes] = {}) -> None:
        """`result` has the summary and each table as attributes."""
        self.require_room(folder, case)
        require_own(folder, extras)
        files = {
            f"{table.name}.csv": csv_text(_timed(getattr(result, name), table)) for name, table in self.tables.items()
        }
        summary = json.dumps(result.summary, indent=2, ensure_ascii=False, allow_nan=False)
        outdated = [name for name in self.extras if name not in extras]
        replace_files(folder, {**files, SUMMARY: summary + "\n", **extras}, outdated=outdated)

    def read(self, folder: Path) -> tuple[dict[str, Any], Frames]:
        findings, summary = read_whole(folder, lambda own: (read_output(own, self._by_file), self._summary(own)))
        return summary, self._parse(findings)

    def require_room(self, folder: Path, case: Path | None) -> None:
        """Refuse a folder in which writing would harm the case, another kind of result, or the user's files."""
        require_apart(folder, self.files, case)
        try:
            maker = _maker(_any_summary(folder / SUMMARY, ""))
        except InputError:
            require_own(folder, self.files)
            return
        if maker != self.command:
            message = f"it holds what `optiwood {maker}` wrote, which this would spoil"
            raise InputError([Problem(str(folder), message, "Choose another folder.")])

    @property
    def _by_file(self) -> dict[str, Table]:
        return {table.name: table for table in self.tables.values()}

    def _parse(self, findings: Findings) -> Frames:
        frames = parse_tables(self._by_file, findings)
        findings.raise_errors()
        return {name: frames[table.name] for name, table in self.tables.items()}

    def _summary(self, folder: Path) -> dict[str, Any]:
        path, mend = folder / SUMMARY, f"Give a folder that `optiwood {self.command}` wrote."
        summary = _any_summary(path, mend)
        if _maker(summary) != self.command:
            raise _refusal(path, f"it was written by `optiwood {_maker(summary)}`", mend)
        if (stored := summary["format_version"]) > self.version:
            message = f"it is in format {stored}, and this optiwood reads up to {self.version}"
            raise _refusal(path, message, "Upgrade optiwood.")
        for key in self.numbers:
            if not isinstance(summary.get(key), int | float) or not math.isfinite(summary[key]):
                raise _refusal(path, f"it has no number for {key}", mend)
        if "status" not in summary:
            raise _refusal(path, "it has no status", mend)
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """A subclass adds a field for each table of its format."""

    _FORMAT: ClassVar[Format]

    summary: dict[str, Any]
    _source: Path | None = None
    """Of its case."""

    @property
    def status(self) -> str:
        return self.summary["status"]

    def write(self, folder: str | PathLike[str]) -> None:
        """Replace any earlier result of this kind, all at once. Other files are left alone."""
        self._FORMAT.write(Path(folder), self, self._source)

    def __repr__(self) -> str:
        name, words = next(iter(self._headlines().items()))
        return f"<{type(self).__name__} {self.status}: {name.lower()} {words}>"

    def _repr_html_(self) -> str:
        return card(type(self).__name__, self._headlines() | {"Status": self.status})

    @abstractmethod
    def _headlines(self) -> dict[str, str]:
        """The chief figures, in words, for a notebook, a terminal and a page."""

    @classmethod
    def _made(
        cls, case: Clean, figures: Mapping[str, Any], options: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
    ) -> Self:
        origin = {
            "options": dict(options),
            "case_fingerprint": case.fingerprint,
            "optiwood_version": version("optiwood"),
        }
        summary = {
            "format_version": cls._FORMAT.version,
            "made_by": cls._FORMAT.command,
            **figures,
            "seconds": None,
            **origin,
        }
        known = {name: tables[name].filter(table.names) for name, table in cls._FORMAT.tables.items()}
        return cls(summary=summary, _source=case.source, **cls._FORMAT.typed(known))

    @classmethod
    def _require(cls, given: object) -> None:
        if not isinstance(given, cls):
            other = f"one of `optiwood {given._FORMAT.command}`" if isinstance(given, Result) else type(given).__name__
            raise TypeError(f"expected a {cls.__name__} of `optiwood {cls._FORMAT.command}`, not {other}")

    @classmethod
    def _read(cls, folder: str | PathLike[str]) -> Self:
        summary, tables = cls._FORMAT.read(Path(folder))
        return cls(summary=summary, **tables)


def _any_summary(path: Path, mend: str) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise _refusal(path, f"it cannot be opened ({error.strerror})", mend) from None
    except ValueError as error:
        raise _refusal(path, f"it is not JSON ({error})", mend) from None
    if not isinstance(summary, dict) or not isinstance(summary.get("format_version"), int):
        raise _refusal(path, "it has no format_version", mend)
    return summary


def _maker(summary: Mapping[str, Any]) -> str:
    return summary.get("made_by", "plan")


def _timed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    moments = [column.name for column in table.columns if column.kind is Kind.MOMENT]
    return frame.assign(**{name: frame[name].dt.strftime("%Y-%m-%dT%H:%M:%S") for name in moments})


def _refusal(path: Path, message: str, mend: str) -> InputError:
    return InputError([Problem("summary", message, mend, source=str(path))])
