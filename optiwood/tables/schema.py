"""The description of a table, from which reading, validation and the reference docs all follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    TEXT = "text"
    NUMBER = "number"
    INTEGER = "whole number"
    DATE = "date"
    MOMENT = "date and time"
    FLAG = "yes or no"
    ANY = "depends on the key"


class Shape(Enum):
    """What a table's geometry may be."""

    PLACE = "point or polygon"
    LINE = "line"


class Form(Enum):
    PLAIN = "plain"
    BULK = "bulk"
    """A program's output, which may have many millions of rows."""
    LINES = "lines"
    """A text, whose lines are the rows of its one column."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = False
    default: float | bool | None = None
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    range_mend: str | None = None
    """The mend for a value outside those limits, where that has a likely cause."""
    choices: tuple[str, ...] = ()
    refers_to: tuple[str, str] | None = None
    """The table and column in which each value must occur."""
    offers: tuple[str, str] | None = None
    """The table and column whose values a drop-down list suggests, though others are legal."""
    not_before: str | None = None
    """The column of the same row that this one may not be less than."""


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False
    key: tuple[str, ...] = ()
    """The columns that no two rows may share."""
    shape: Shape | None = None
    may_be_wide: bool = False
    """Whether it may come with columns that the user names, in place of some of its own."""
    form: Form = Form.PLAIN

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


@dataclass(frozen=True)
class Schema:
    """One kind of case."""

    tables: Mapping[str, Table]
    settings: tuple[Column, ...]
    placed: tuple[str, ...] = ()
    """The tables whose coordinates the clean form keeps in `nodes`."""
    unhashed: tuple[str, ...] = ()
    """The tables, columns and settings that a plan does not depend on."""
