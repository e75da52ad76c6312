"""From a strategic plan to the allowable cut of an annual one."""

from collections.abc import Sequence
from numbers import Real

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.options import require_options
from optiwood.strategic.audit import check
from optiwood.strategic.case.case import Case, clean_form
from optiwood.strategic.plan import Plan
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.words import listed
from optiwood.tactical.case.schema import CUT_FIELDS


def allowable_cut(
    case: Case, plan: Plan, *, by: Sequence[str] = (), variables: Sequence[str] | None = None, years: float = 1
) -> pd.DataFrame:
    """The table `allowable_cut` of an annual case: so many years' share of the first period's removals.

    `by` are attributes of the units, from lease, category, method and species_group. `variables` are added up, and are
    by default all the wood of period 1.
    """
    clean, by = clean_form(case), [by] if isinstance(by, str) else list(by)
    first = [name for name, (_, period) in clean.wood.items() if period == 1]
    names = first if variables is None else [variables] if isinstance(variables, str) else list(variables)
    fields = [name for name in CUT_FIELDS if name in clean["units"]]
    require_options(
        [
            ("by", by, set(by) <= set(fields), f"columns of units that are named {listed(CUT_FIELDS)}"),
            ("variables", variables, bool(names) and set(names) <= set(clean.variables), "those of the first removals"),
            ("years", years, isinstance(years, Real) and years > 0, "a number above 0"),
        ]
    )
    if not (audit := check(case, plan)):
        message = f"it does not fit the case ({audit.violations[0]})"
        raise InputError([Problem("plan", message, "Give the case that the plan was made from.")])
    units = clean["units"][["unit", *by]]
    for name in by:
        if (is_bare := units[name].map(is_blank)).any():
            message, mend = "the cell is blank, which in an allowable cut would mean every site", "Fill it in."
            raise InputError([clean.problem("units", int(is_bare.argmax()), name, message, mend)])
    chosen = plan.weights[["unit", "schedule"]].merge(clean["schedules"][["unit", "schedule", *names]], how="left")
    m3 = chosen[names].sum(axis="columns") * plan.weights["area_ha"].to_numpy() * years / clean.settings["period_years"]
    table = units[by].map(text).assign(max_volume_m3=units["unit"].map(m3.groupby(chosen["unit"]).sum()).fillna(0))
    return (table.groupby(by, as_index=False).sum() if by else table.sum().to_frame().T).round(3)
