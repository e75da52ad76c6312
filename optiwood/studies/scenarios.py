"""Plans the case as it is, and as each scenario changes it."""

import hashlib
import logging
import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from optiwood.errors import InfeasibleError, InputError, NoPlanError, OptiwoodError
from optiwood.options import Options, make_options
from optiwood.report.figures import studies
from optiwood.report.listings import Listing
from optiwood.report.page import figure_page
from optiwood.studies.changes import BASE, Changes
from optiwood.studies.planners import Planner, planner_of
from optiwood.studies.runner import running
from optiwood.tables.case import Clean, TableCase
from optiwood.tables.folder import locked, replace_files, require_own
from optiwood.tables.results import SUMMARY
from optiwood.tables.store import require_apart
from optiwood.tables.write import csv_text

if TYPE_CHECKING:
    import plotly.graph_objects as go

log = logging.getLogger(__name__)

FILES = ("scenarios.csv", "scenarios.html")
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w +%=,.()-]{0,58}[\w+%)])?", re.IGNORECASE)


class _KnownInfeasibleError(Exception):
    pass


_FAILURES: dict[type, str] = {InputError: "invalid", NoPlanError: "no_plan"}
_FAILURES |= dict.fromkeys((InfeasibleError, _KnownInfeasibleError), "infeasible")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenarios:
    table: pd.DataFrame
    """As scenarios.csv."""
    plans: Mapping[str, Any]
    """Of the scenarios that have one."""
    _currency: str

    def plot(self) -> "go.Figure":
        """Each scenario's profit or objective against the base, and what its contracts lack or what it removes."""
        return studies.scenarios(self.table, self._currency)

    def __repr__(self) -> str:
        return self.table.iloc[:, :6].to_string(index=False)


def scenarios(
    case: TableCase,
    changes: pd.DataFrame | str | PathLike[str],
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    gap: float | None = None,
    time_limit: float | None = 300,
    seed: int = 0,
    min_period_days: int = 1,
) -> Scenarios:
    """Write a plan for each scenario, and compare them. One that is there already, unchanged, is kept.

    `workers` is the number of local processes, by default the cores, and `scheduler` the address of a Dask cluster in
    their place. The other options are those of the annual or the strategic `solve`, for each scenario.
    """
    planner, grid = planner_of(case), min_period_days
    gap = planner.gap if gap is None else gap
    options = make_options(gap=gap, time_limit=time_limit, seed=seed, min_period_days=grid)
    folder, base, given = Path(folder), case._clean_form(case), Changes(changes, case.settings)
    names = _folder_names([BASE, *given.names])
    require_apart(folder, [*FILES, *names.values()], base.source)
    require_apart(folder, FILES, None if isinstance(changes, pd.DataFrame) else Path(changes))
    require_own(folder, FILES)
    cases, results = {BASE: base}, dict[str, Any]()
    for name in given.names:
        try:
            cases[name] = _changed(case, given, name)
        except InputError as error:
            results[name] = _told(name, error)
    for name in cases:
        planner.format.require_room(folder / names[name], base.source)

    with locked(folder):
        hopeless = _hopeless(folder)
        for name, own in cases.items():
            if known := hopeless.get(own.fingerprint) or _finished(planner, folder / names[name], own, options):
                results[name] = known
                log.info("%s is unchanged, and is not solved again.", name)
        tasks = {
            name: (planner.solve, planner.portable(own), options) for name, own in cases.items() if name not in results
        }
        try:
            with running(_solve, tasks, workers, scheduler) as outcomes:
                for name, outcome in outcomes:
                    results[name] = _stored(planner, name, outcome, cases[name], folder / names[name])
        finally:
            for name in names.keys() - {name for name, result in results.items() if not isinstance(result, Exception)}:
                if (folder / names[name] / SUMMARY).exists():
                    log.warning("The folder %s still holds an earlier run's plan.", folder / names[name])
            if results:
                study = _compared(planner, names, cases, results, base.settings["currency"] or "")
                listing = Listing.of(study._currency, study.table, f"scenario status {planner.columns}", total="")
                page = figure_page("Scenarios", [planner.note], {"": study.plot()}, listing)
                replace_files(folder, dict(zip(FILES, (csv_text(study.table), page), strict=True)))
    return study


def _changed(case: TableCase, changes: Changes, name: str) -> Clean:
    with _Gatherer("optiwood.tables"):
        changed = case.replace(**changes.tables(case, name))
    known = {warning.message for warning in case.warnings}
    for warning in changed.warnings:
        if warning.message not in known:
            log.warning("In %s: %s", name, warning)
    return changed._clean_form(changed)


def _solve(solve: Callable[[Clean, Options], Any], case: Clean, options: Options) -> tuple[Any, list[str]]:
    """Runs on a worker. The warnings go back with the plan, or with the error."""
    with _Gatherer("optiwood") as warnings:
        try:
            return solve(case, options), warnings
        except OptiwoodError as error:
            return error, warnings


def _stored(planner: Planner, name: str, outcome: tuple[Any, list[str]] | Exception, case: Clean, folder: Path) -> Any:
    result, warnings = (outcome, []) if isinstance(outcome, Exception) else outcome
    for warning in warnings:
        log.warning("In %s: %s", name, warning)
    if isinstance(result, Exception):
        return _told(name, result)
    (plan := planner.tied(result, case)).write(folder)
    log.info("%s is planned: %s %s.", name, aim := planner.columns.split()[0], f"{plan.summary[aim]:,.0f}")
    return plan


def _told(name: str, error: Exception) -> Exception:
    log.warning("%s has no plan. %s", name, str(error) or type(error).__name__)
    return error


def _finished(planner: Planner, folder: Path, case: Clean, options: Options) -> Any:
    """A plan that reached its gap serves under any time limit."""
    with suppress(InputError):
        plan = planner.read(folder)
        used, asked = plan.summary.get("options", {}), asdict(options) | {"integer": False}
        free = {"time_limit"} if plan.status == "optimal" else set()
        is_same = bool(used) and all(asked.get(name) == used[name] for name in used.keys() - free)
        if is_same and plan.summary.get("case_fingerprint") == case.fingerprint and plan.status != "interrupted":
            return planner.tied(plan, case)
    return None


def _hopeless(folder: Path) -> dict[str, Exception]:
    """By fingerprint, the cases that an earlier run proved to have no plan."""
    with suppress(OSError, ValueError, KeyError):
        rows = pd.read_csv(folder / FILES[0], dtype=str).query("status == 'infeasible'")
        return {row.fingerprint: _KnownInfeasibleError(row.message) for row in rows.itertuples()}
    return {}


def _compared(
    planner: Planner, names: Mapping[str, str], cases: Mapping[str, Clean], results: Mapping[str, Any], currency: str
) -> Scenarios:
    plans = {name: plan for name in names if (plan := results.get(name)) and not isinstance(plan, Exception)}
    rows: list[dict[str, Any]] = []
    for name, folder in names.items():
        if plan := plans.get(name):
            rows.append(plan.summary | planner.figures(plan) | {"scenario": name, "folder": folder})
        elif error := results.get(name):
            status = _FAILURES.get(type(error), "failed")
            rows.append({"scenario": name, "status": status, "message": " ".join(str(error).split())})
        else:
            rows.append({"scenario": name, "status": "not_run"})
    table = pd.DataFrame(rows).reindex(columns=f"scenario status {planner.columns} folder message".split())
    table["fingerprint"] = [cases[name].fingerprint if name in cases else None for name in names]
    aim = table.columns[2]
    table[f"{aim}_change"] = (table[aim] - table[aim].iloc[0]).round(2)
    return Scenarios(table=table, plans=plans, _currency=currency)


def _folder_names(names: list[str]) -> dict[str, str]:
    """A name that is no plain file name on every system, or that differs from another only in case, gets a stand-in."""
    folded = [name.casefold() for name in (*names, *FILES)]
    return {
        name: name
        if _PLAIN_NAME.fullmatch(name) and folded.count(name.casefold()) == 1
        else f"{re.sub(r'[^0-9A-Za-z]+', '_', name)[:40]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for name in names
    }


class _Gatherer(logging.Handler):
    """Within its block, keeps the warnings that this thread logs there, and lets nothing further up."""

    def __init__(self, logger: str) -> None:
        super().__init__(logging.WARNING)
        self._logger, self._thread, self._messages = logging.getLogger(logger), threading.get_ident(), list[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self._messages.append(record.getMessage())

    def __enter__(self) -> list[str]:
        self._logger.addHandler(self)
        self._logger.propagate = False
        return self._messages

    def __exit__(self, *_: object) -> None:
        self._logger.removeHandler(self)
        self._logger.propagate = True
