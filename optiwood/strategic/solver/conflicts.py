"""Names the rows that make a problem infeasible or unbounded."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop, Stopped
from optiwood.errors import Conflict, InfeasibleError, InputError, Problem, SolverError
from optiwood.strategic.case.validate import CleanCase
from optiwood.strategic.solver.pricing import Pricer
from optiwood.strategic.solver.relax import NoSolutionError, relax
from optiwood.tables.words import listed

_SECONDS, _MOST_MENDS = 60, 3


def infeasible(case: CleanCase, pricer: Pricer, proof: Floats, stop: Stop) -> InfeasibleError:
    """Rows are let go while the rest still conflict. If that takes too long, the set is larger than it need be."""
    program, stop = pricer.model.program.without_objective, Stop(_SECONDS, stop)
    rows, mends = np.flatnonzero(proof[: len(pricer.model.rows)]).tolist(), list[str]()
    with suppress(Stopped, SolverError):
        rows = _conflict(pricer, program, rows, stop) or rows
        for row in rows[::-1]:
            if row in rows:
                rows = _conflict(pricer, program, [other for other in rows if other != row], stop) or rows
        for row in sorted(rows, key=lambda row: not pricer.model.rows[row].lower > 0)[:_MOST_MENDS]:
            mends.append(_mend(case, pricer, row, rows, stop))
    names = [_name(case, pricer, row) for row in rows]
    message = "\n    ".join([f"{'These rows cannot all' if len(rows) > 1 else 'This row cannot'} hold:", *names])
    stated = len(case.statement.rows)
    involves = {
        "problem": tuple(pricer.model.rows[row].text for row in rows if row < stated),
        "mill_limits": tuple(dict.fromkeys(pricer.model.limits["mill"][row - stated] for row in rows if row >= stated)),
    }
    involves = {table: own for table, own in involves.items() if own}
    return InfeasibleError(
        [Conflict(kind="rows", message=message, mends=(*mends,) or ("Loosen one.",), involves=involves)]
    )


def unbounded(case: CleanCase, pricer: Pricer, ray: Floats) -> InputError:
    statement, links = case.statement, pricer.estate.links
    extras = [name for name, step in zip(statement.extras, ray, strict=False) if step > 1e-9]
    if not extras:
        ring = listed(links.loc[ray[len(statement.extras) :] > 1e-9, "sender"].unique().tolist())
        message = f"the objective has no limit, since {ring} can pass by-products round for ever"
        return InputError([Problem("by_products", message, "Lower a share, or limit one of the mills.")])
    rows = [_name(case, pricer, at) for at, row in enumerate(statement.rows) if set(extras) & set(row.terms)]
    message = f"the objective has no limit, since {listed(extras)} can grow for ever"
    message += f". These rows do not stop that: {'; '.join(rows[:10])}" if rows else ", and is in no row"
    source = case.origins.raw["problem"].source
    mend = "Check the signs, or add a row with an upper limit."
    return InputError([Problem("problem", message, mend, statement.objective.line, source=source)])


def _keeping(pricer: Pricer, program: Program, rows: Sequence[int]) -> Program:
    """With only these of the user's rows."""
    is_kept = np.arange(len(program.row_lower)) >= len(pricer.model.rows)
    is_kept[list(rows)] = True
    lower, upper = np.where(is_kept, program.row_lower, -np.inf), np.where(is_kept, program.row_upper, np.inf)
    return replace(program, row_lower=lower, row_upper=upper)


def _conflict(pricer: Pricer, program: Program, rows: list[int], stop: Stop) -> list[int] | None:
    try:
        relax(pricer, _keeping(pricer, program, rows), 0, stop)
    except NoSolutionError as error:
        return [row for row in rows if error.args[0][row]]
    stop.check()
    return None


def _mend(case: CleanCase, pricer: Pricer, row: int, rows: list[int], stop: Stop) -> str:
    """How far the row can get while the others hold."""
    others, own = _keeping(pricer, pricer.model.program, [at for at in rows if at != row]), pricer.model.rows[row]
    on_totals, on_variables = others.on_totals[[row]].toarray()[0], others.on_variables[[row]].toarray()[0]
    some = relax(pricer, others.without_objective, 0, stop)
    totals = pricer.totals(some.choices, 0 * some.choices.unit, 1, some.shares).toarray()[0]
    sign = 1 if on_totals @ totals + on_variables @ some.variables < own.lower else -1
    nearest = relax(
        pricer, replace(others, total_gain=sign * on_totals, gain=sign * on_variables, offset=0), 1e-6, stop
    )
    stop.check()
    # Rounded away from the old limit, so that the new one can be met.
    step = 10.0 ** (np.floor(np.log10(max(abs(nearest.value), 1e-3 * others.row_size[row]))) - 5)
    limit = sign * np.floor(nearest.value / step + 1e-6) * step + 0.0
    return f"{'Lower the least' if sign > 0 else 'Raise the most'} to {limit:.12g} in {_name(case, pricer, row)}"


def _name(case: CleanCase, pricer: Pricer, at: int) -> str:
    row = pricer.model.rows[at]
    if at < len(case.statement.rows):
        return f"line {row.line}: {row.text}" + f", where {row.domain}" * bool(row.domain)
    sides = [f"at {word} {m3:,.10g} m³" for word, m3 in (("least", row.lower), ("most", row.upper)) if np.isfinite(m3)]
    return f"mill_limits, row {case.origins.row_label('mill_limits', row.line)}: {row.text} is {' and '.join(sides)}"
