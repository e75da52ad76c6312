"""The rows, stated in Pyomo over what the forest adds to each. No row of a unit's area or its hauls is among them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.sparse import csr_array, diags_array, hstack, vstack

from optiwood.arrays import Floats, Ints
from optiwood.engine.compile import compile_master
from optiwood.engine.program import Program
from optiwood.strategic.case.problem import MILL_NPV, Intake, Row, Term
from optiwood.strategic.case.validate import CleanCase
from optiwood.strategic.solver.estate import Estate
from optiwood.tables.cells.cell import is_blank

_SAMPLE = 20_000


@dataclass(frozen=True)
class Model:
    program: Program
    """It maximises, and its sizes are one unit's. Its variables are the extra ones, and then the links."""
    rows: list[Row]
    """The program's first rows: those of the problem, and then the mills' limits. The by-products' balances follow."""
    limits: pd.DataFrame
    """The limits, by period."""
    kind: Ints
    """Of each unit. Units of a kind are in the same domains."""
    to_totals: csr_array
    """What each atom of each kind adds to each total."""


def make_model(case: CleanCase, estate: Estate) -> Model:
    statement, limits, links = case.statement, _limits(case), estate.links
    rows = [*statement.rows, *_limit_rows(case, limits)]
    balances = list(_balances(case, links))
    forms = [statement.objective, *rows, *(row for row, _ in balances)]
    on_atoms = _on_atoms(estate, [form.terms for form in forms])
    on_links = (on_atoms @ _link_atoms(estate).T).tocsr()

    model = pyo.ConcreteModel()
    model.forest = pyo.Var(range(len(forms)))
    model.extra = pyo.Var(statement.extras, within=pyo.NonNegativeReals)
    model.passed_m3 = pyo.Var(range(len(links)), within=pyo.NonNegativeReals)

    def body(at: int) -> object:
        own = slice(*on_links.indptr[at : at + 2]) if not forms[at].domain else slice(0)
        passed = zip(on_links.indices[own].tolist(), on_links.data[own].tolist(), strict=True)
        extras = (factor * model.extra[term] for term, factor in forms[at].terms.items() if term in statement.extras)
        return pyo.quicksum([model.forest[at], *extras, *(factor * model.passed_m3[link] for link, factor in passed)])

    model.rows = pyo.ConstraintList()
    for at, row in enumerate(rows, 1):
        lower, upper = (side if np.isfinite(side) else None for side in (row.lower, row.upper))
        model.rows.add((lower, body(at), upper))
    for at, (_, sent) in enumerate(balances, 1 + len(rows)):
        model.rows.add(pyo.quicksum(model.passed_m3[link] for link in sent) - body(at) <= 0)

    sizes = abs(on_atoms) @ _atom_sizes(estate)
    program = compile_master(model, list(model.forest.values()), np.where(sizes > 0, sizes, 1))
    program = program.maximising((1 if statement.is_maximised else -1) * (body(0) + statement.constant))  # type: ignore[operator]
    # A heavy penalty must not set the scale, or all else would pass for noise.
    weighed = np.abs(program.gain * program.variable_size)
    size = sizes[0] or (weighed[weighed > 0].min() if weighed.any() else 1)
    program = replace(program, total_size=np.append(size, program.total_size[1:]))
    return Model(program, rows, limits, *_by_kind(case, forms, on_atoms))


def _limits(case: CleanCase) -> pd.DataFrame:
    given = case["mill_limits"][["mill", "assortments", "period", "min_m3", "max_m3"]].reset_index(names="at")
    each = [case.periods if np.isnan(period) else [int(period)] for period in given["period"]]
    limits = given.assign(period=pd.Series(each, dtype=object)).explode("period").dropna(subset="period")
    return limits.dropna(subset=["min_m3", "max_m3"], how="all").astype({"period": np.int64}).reset_index(drop=True)


def _limit_rows(case: CleanCase, limits: pd.DataFrame) -> Iterator[Row]:
    for limit in limits.fillna({"min_m3": -np.inf, "max_m3": np.inf}).itertuples():
        goods = () if is_blank(limit.assortments) else tuple(limit.assortments.split())
        words = f"the intake of {' and '.join(goods) or 'wood'} at {limit.mill} in period {limit.period}"
        yield Row(words, limit.at, {Intake(limit.mill, goods, limit.period): 1}, "", limit.min_m3, limit.max_m3)


def _balances(case: CleanCase, links: pd.DataFrame) -> Iterator[tuple[Row, list[int]]]:
    """What a mill has of a by-product in a period, and the links that take it away."""
    recipes = dict(iter(case["by_products"].groupby(["mill", "by_product"])))
    for (mill, product, period), own in links.groupby(["sender", "assortment", "period"]):
        made = recipes[mill, product].itertuples()
        yield Row("", 0, {Intake(mill, (row.assortment,), period): row.share for row in made}), own.index.tolist()


def _on_atoms(estate: Estate, forms: list[Mapping[Term, float]]) -> csr_array:
    atoms: dict[Term, int] = {name: at for at, name in enumerate(estate.variables)}
    atoms[MILL_NPV] = estate.atom_count - 1
    at_mill: dict[str, list[tuple[int, str, int]]] = {}
    for atom, gate in enumerate(estate.gates.itertuples(), len(estate.variables)):
        at_mill.setdefault(gate.mill, []).append((atom, gate.assortment, gate.period))

    def atoms_of(term: Term) -> list[int]:
        if not isinstance(term, Intake):
            return [atoms[term]] if term in atoms else []
        gates = at_mill.get(term.mill, [])
        return [at for at, goods, t in gates if goods in (term.assortments or [goods]) and term.period in (None, t)]

    entries = [(at, atom, f) for at, form in enumerate(forms) for term, f in form.items() for atom in atoms_of(term)]
    row, column, factor = np.array(entries).reshape(-1, 3).T
    return csr_array((factor, (row.astype(np.int32), column.astype(np.int32))), (len(forms), estate.atom_count))


def _link_atoms(estate: Estate) -> csr_array:
    links, each = estate.links, np.arange(len(estate.links))
    values = np.append(np.ones(len(links)), links["discount"] * (links["price_per_m3"] - links["haul"]))
    atoms = np.append(len(estate.variables) + links["gate"], np.full(len(links), estate.atom_count - 1))
    return csr_array((values, (np.tile(each, 2), atoms.astype(np.int64))), (len(links), estate.atom_count))


def _atom_sizes(estate: Estate) -> Floats:
    """In an ordinary unit."""
    sample = np.abs(estate.values[:, :: max(estate.values.shape[1] // _SAMPLE, 1)])
    sizes, gates = sample.mean(axis=1) * estate.area_ha.mean(), estate.gates
    if (is_rare := sizes == 0).any():
        sizes[is_rare] = np.abs(estate.values[is_rare]).max(axis=1) * estate.area_ha.mean()
    wood = sizes[: estate.wood_count]
    at_gate = np.append(wood, wood.mean() if len(wood) else 0)[gates["wood"].to_numpy(np.int64)]
    worth = (at_gate * gates["discount"] * (gates["price_per_m3"].abs() + 1)).groupby(gates["wood"]).mean().sum()
    return np.concatenate([sizes, at_gate, [worth]])


def _by_kind(case: CleanCase, forms: list[Row], on_atoms: csr_array) -> tuple[Ints, csr_array]:
    domains = case.statement.domains
    kinds, kind = np.unique(np.array(list(domains.values())), axis=1, return_inverse=True)
    domain = pd.Index(list(domains)).get_indexer([form.domain for form in forms])
    parts = [(on_atoms.T @ diags_array(is_in[domain].astype(float))).tocsr() for is_in in kinds.T]
    for part in parts:
        part.eliminate_zeros()
    return kind.ravel().astype(np.int64), vstack(parts, format="csr")


def elastic(program: Program, penalty: Floats) -> Program:
    """The first rows may be broken, at these penalties. The variables that do so come last."""
    slack = diags_array(np.ones(len(penalty)), shape=(len(program.row_lower), len(penalty)))
    return replace(
        program,
        on_variables=hstack([program.on_variables, slack, -slack], format="csr"),
        gain=np.concatenate([program.gain, -penalty, -penalty]),
        lower=np.append(program.lower, np.zeros(2 * len(penalty))),
        upper=np.append(program.upper, np.full(2 * len(penalty), np.inf)),
    )
