"""The problem, with each of its names tied to the case."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools
from optiwood.strategic.case import language
from optiwood.strategic.case.language import LineError, Name, Test
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import listed, squash, suggest

MILL_NPV = "mill_npv"
BY_PERIOD = re.compile(r"(.+)_([0-9]+)")


class Intake(NamedTuple):
    """Of one mill. No assortments means all, and so does no period."""

    mill: str
    assortments: tuple[str, ...] = ()
    period: int | None = None


Term = str | Intake
"""A variable of the schedules, an extra variable, mill_npv, or an intake."""


@dataclass(frozen=True)
class Row:
    text: str
    line: int
    terms: Mapping[Term, float]
    domain: str = ""
    lower: float = -np.inf
    upper: float = np.inf


@dataclass
class Statement:
    objective: Row = field(default_factory=lambda: Row("", 0, {}))
    constant: float = 0
    is_maximised: bool = True
    rows: list[Row] = field(default_factory=list)
    extras: list[str] = field(default_factory=list)
    domains: dict[str, Bools] = field(default_factory=dict)
    """The units of each, by its text. Blank is the whole forest."""


class Text:
    """The problem's lines, parsed before the tables are typed, since they say which attributes are numbers."""

    def __init__(self, findings: Findings) -> None:
        raw, self._findings = findings.raw.get("problem"), findings
        cells = raw.frame.iloc[:, 0].tolist() if raw and raw.frame.shape[1] else []
        self.lines = ["" if is_blank(cell) else str(cell) for cell in cells]
        if raw and (raw.frame.shape[1] > 1 or "line" not in map(squash, raw.frame.columns)):
            findings.error("problem", "it must have the one column line", "Put that header above the lines.")
        self.parsed: list[tuple[int, str, Any]] = []
        self._spans: dict[int, list[str]] = {}
        for at, line in self._statements():
            try:
                self.parsed.append((at, " ".join(line.split()), language.parse_line(line)))
            except LineError as bad:
                self.refuse(at, *bad.args)
        self.is_whole = not any(problem.table == "problem" for problem in findings.errors)

    def tests(self) -> Iterator[Test]:
        for _, _, parsed in self.parsed:
            for condition in getattr(parsed, "conditions", {}).values():
                yield from (step for step in condition if isinstance(step, Test))

    def refuse(self, at: int, column: int, message: str, mend: str, *, only_warn: bool = False) -> None:
        """`column` counts through the statement that begins at line `at`."""
        for line in self._spans[at][:-1]:
            if column > len(line):
                at, column = at + 1, column - len(line) - 1
        report = self._findings.warn if only_warn else self._findings.error
        report("problem", message, mend, at=at, column=str(column))

    def span(self, at: int) -> range:
        return range(at, at + len(self._spans[at]))

    def number(self, at: int) -> int:
        return label if isinstance(label := self._findings.row_label("problem", at), int) else at + 1

    def _statements(self) -> Iterator[tuple[int, str]]:
        """A line that ends in a plus or a minus goes on in the next."""
        span: list[str] = []
        for at, line in enumerate(map(language.without_comment, self.lines)):
            span += [line] * bool(line or span)
            if span and (at + 1 == len(self.lines) or not line.endswith(("+", "-"))):
                self._spans[first := at + 1 - len(span)], span = span, []
                yield first, " ".join(self._spans[first]).rstrip()


def with_objective(problem: str, objective: str) -> str:
    """The same problem, with this line first in place of its objective."""
    source = Text(Findings(raw={"problem": RawTable.from_text(problem)}))
    old = {
        line for at, _, parsed in source.parsed if isinstance(parsed, language.Objective) for line in source.span(at)
    }
    return "".join(f"{line}\n" for line in [objective, *(own for at, own in enumerate(source.lines) if at not in old)])


class Names(NamedTuple):
    """What a problem may name."""

    variables: list[str]
    labels: list[str]
    """The schedules' columns that are not numbers."""
    takes: Mapping[str, set[str]]
    """Each mill's assortments."""
    periods: list[int]


def spelled(name: str, known: list[str]) -> str | None:
    """J writes npv#0 for what a table may call npv0 or npv_0."""
    return next((form for form in (name, name.replace("#", "_"), name.replace("#", "")) if form in known), None)


def read_statement(source: Text, names: Names, units: pd.DataFrame, findings: Findings) -> Statement:
    statement, domains, objectives = Statement(domains={"": np.ones(len(units), np.bool_)}), [""], 0
    for at, _, parsed in source.parsed:
        for name in parsed.names if isinstance(parsed, language.Declaration) else ():
            if name.name in (*names.variables, *statement.extras, MILL_NPV):
                source.refuse(at, name.column, f"{name.name!r} is a variable already", "Choose another name.")
            statement.extras.append(name.name)

    def terms_of(at: int, written: language.Linear) -> dict[Term, float]:
        terms: dict[Term, float] = {}
        for name, factor in written.items():
            try:
                if name:
                    term = _term(name, names, statement.extras)
                    terms[term] = terms.get(term, 0) + factor
            except LineError as bad:
                source.refuse(at, *bad.args)
        return terms

    for at, line, parsed in source.parsed:
        if isinstance(parsed, language.Domains):
            domains = list(parsed.conditions)
            for words, condition in parsed.conditions.items():
                statement.domains[words] = _members(condition, units, source, at)
        elif isinstance(parsed, language.Bounded):
            terms = terms_of(at, parsed.terms)
            statement.rows += [Row(line, source.number(at), terms, own, parsed.lower, parsed.upper) for own in domains]
        elif isinstance(parsed, language.Objective):
            if (objectives := objectives + 1) > 1 or len(domains) > 1:
                source.refuse(at, 1, "this makes more than one objective", "Keep one, under one domain.")
            statement.objective = Row(line, source.number(at), terms_of(at, parsed.terms), domains[0])
            statement.constant, statement.is_maximised = parsed.terms.get(None, 0), parsed.is_maximised
    if not objectives and source.is_whole and "problem" in findings.raw:
        findings.error("problem", "it has no objective", "Begin with a line such as: maximize npv")
    return statement


def _term(name: Name, names: Names, extras: list[str]) -> Term:
    if name.arguments and name.name != "intake":
        raise LineError(name.column, f"{name.name!r} is no function", "The only one is intake. Or put * before (.")
    known = [*names.variables, *extras, *[MILL_NPV] * bool(names.periods)]
    if name.arguments:
        return _intake(name, names)
    if found := spelled(name.name, known):
        return found
    if name.name in names.labels:
        raise LineError(name.column, f"{name.name!r} holds text in schedules", "Give it numbers, or remove it here.")
    if name.name == MILL_NPV:
        mend = "Give mill_prices for assortments that the schedules have by period, such as sawlog for sawlog_1."
        raise LineError(name.column, "no wood goes to mills, so there is no mill_npv", mend)
    mend = suggest(name.name, known, f"If it is an extra variable, add the line: variables {name.name}")
    raise LineError(name.column, f"{name.name!r} is no variable", mend)


def _intake(name: Name, names: Names) -> Intake:
    mill, what = (*name.arguments, "")[:2]
    if mill not in names.takes:
        mend = suggest(mill, names.takes, "Name a mill that has a price.")
        raise LineError(name.column, f"{mill!r} is not in mill_prices", mend)
    goods, period = what, None
    if what not in names.takes[mill] and (match := BY_PERIOD.fullmatch(what) or re.fullmatch("()([0-9]+)", what)):
        goods, period = match[1], int(match[2])
    if goods and goods not in names.takes[mill]:
        mend = f"It takes {listed(sorted(names.takes[mill]))}."
        raise LineError(name.column, f"mill {mill!r} has no price for {goods!r}", mend)
    if period is not None and period not in names.periods:
        raise LineError(name.column, f"there is no wood in period {period}", "Check the period.")
    return Intake(mill, (goods,) if goods else (), period)


def _members(condition: language.Condition, units: pd.DataFrame, source: Text, at: int) -> Bools:
    """A test of a blank is unknown, as in SQL, and a unit whose answer stays unknown is left out."""
    stack = [] if condition else [pd.Series(True, units.index, "boolean")]
    for step in condition:
        if isinstance(step, Test):
            try:
                stack.append(_passes(step, units, source, at))
            except LineError as bad:
                source.refuse(at, *bad.args)
                return np.ones(len(units), np.bool_)
        else:
            last = stack.pop()
            stack.append(~last if step == "not" else stack.pop() & last if step == "and" else stack.pop() | last)
    if unknown := units.loc[stack[0].isna(), "unit"].tolist():
        message = f"these units have a blank there, and are left out: {listed(unknown, 5)}"
        source.refuse(at, 1, message, "Fill in the attribute.", only_warn=True)
    if not (members := stack[0].fillna(False).to_numpy(np.bool_)).any():
        source.refuse(at, 1, "no unit is in this domain", "Check the condition.", only_warn=True)
    return members


def _passes(test: Test, units: pd.DataFrame, source: Text, at: int) -> pd.Series:
    column, known = test.attribute.column, [*map(str, units.columns)]
    if not (name := spelled(test.attribute.name, known)):
        mend = suggest(test.attribute.name, known, f"They are {listed(known)}.")
        raise LineError(column, f"{test.attribute.name!r} is no column of units", mend)
    cells = units[name].map(lambda cell: None if is_blank(cell) else text(cell))
    if not any(isinstance(value, str) for value in test.values):
        if ((numbers := pd.to_numeric(cells, errors="coerce")).isna() & cells.notna()).any():
            raise LineError(column, f"{name} is not all numbers", "Compare it with text in quotes.")
        cells = numbers
    elif test.kind not in ("eq", "ne", "isin") or not all(isinstance(value, str) for value in test.values):
        raise LineError(column, "text has no order, and is no number", "Use ==, != or in, with all values in quotes.")
    else:
        present = set(cells.dropna())
        for value in map(str, set(test.values) - present):
            mend = suggest(value, present, "Check the spelling.")
            source.refuse(at, column, f"no unit has the {name} {value!r}", mend, only_warn=True)
    passes = cells.isin(test.values) if test.kind == "isin" else getattr(cells, test.kind)(*test.values)
    return passes.astype("boolean").mask(cells.isna())
