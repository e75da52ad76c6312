"""From a solution to a plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.engine.tolerances import ROUNDING
from optiwood.geography.distances import lon_lat
from optiwood.strategic.case.problem import MILL_NPV
from optiwood.strategic.case.validate import CleanCase
from optiwood.strategic.solver.pricing import NO_GATE, Pricer
from optiwood.strategic.solver.relax import Solution


def results(
    case: CleanCase, pricer: Pricer, solution: Solution, duals: Floats, unit_prices: Floats
) -> tuple[float, dict[str, pd.DataFrame]]:
    """The value that the program maximises, and the tables."""
    program, units, mills = pricer.model.program, case["units"], case["mills"]
    sign = 1 if case.statement.is_maximised else -1
    totals = pricer.totals(solution.choices, 0 * solution.choices.unit, 1, solution.shares).toarray()[0]
    rows, stated = _rows(pricer, solution, totals, sign * duals), len(case.statement.rows)
    weights, flows = _weights(case, pricer, solution), _flows(case, pricer, solution)
    limits = rows[stated:].reset_index(drop=True)[["value", "shadow_price", "broken_by"]]
    limits = pricer.model.limits.drop(columns="at").join(limits.rename(columns={"value": "intake_m3"}))
    from_forest = flows[flows["origin_kind"] == "unit"]
    return float(program.offset + program.total_gain @ totals + program.gain @ solution.variables), {
        "weights": weights[["unit", "schedule", "area_ha", "share"]],
        "constraints": rows[:stated],
        "flows": flows.drop(columns=["npv", "at_unit"]),
        "totals": _totals(case, weights, flows, solution),
        "removals": from_forest.groupby(["period", "assortment"], as_index=False)["volume_m3"].sum(),
        "mill_utilisation": limits.assign(utilisation=limits["intake_m3"] / limits["max_m3"].replace(0, np.nan)),
        "by_unit": units[["unit", "area_ha"]].assign(shadow_price_per_ha=sign * unit_prices, **_spots(case, units)),
        "by_mill": mills[["mill"]].assign(
            intake_m3=flows.groupby("mill")["volume_m3"].sum().reindex(mills["mill"], fill_value=0).to_numpy(),
            **_spots(case, mills),
        ),
    }


def _spots(case: CleanCase, places: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(("lon", "lat"), lon_lat(case, places["node"]).T, strict=True))


def _rows(pricer: Pricer, solution: Solution, totals: Floats, duals: Floats) -> pd.DataFrame:
    program, rows = pricer.model.program, pricer.model.rows
    value = program.on_totals @ totals + program.on_variables @ solution.variables
    off = program.violations(totals, solution.variables)
    columns = {"value": value, "shadow_price": duals + 0.0, "broken_by": off * (off > ROUNDING * program.row_size)}
    return pd.DataFrame(
        {
            "row": [row.text for row in rows],
            "lower": np.array([row.lower for row in rows]),
            "upper": np.array([row.upper for row in rows]),
            "line": [row.line for row in rows],
            "domain": [row.domain for row in rows],
            **{name: values[: len(rows)] for name, values in columns.items()},
        }
    ).replace({"lower": {-np.inf: np.nan}, "upper": {np.inf: np.nan}})


def _weights(case: CleanCase, pricer: Pricer, solution: Solution) -> pd.DataFrame:
    schedules, one, went = np.unique(solution.choices.schedule, return_index=True, return_inverse=True)
    unit, share, row = solution.choices.unit[one], np.bincount(went, solution.shares), pricer.estate.rows[schedules]
    table = case["schedules"].iloc[row][["unit", "schedule"]]
    table = table.assign(area_ha=share * pricer.estate.area_ha[unit], share=share, row=row, at_unit=unit)
    return table[table["area_ha"] > 0].reset_index(drop=True)


def _flows(case: CleanCase, pricer: Pricer, solution: Solution) -> pd.DataFrame:
    estate, choices = pricer.estate, solution.choices
    at, wood = np.nonzero(choices.gates != NO_GATE)
    m3 = estate.values[wood, choices.schedule[at]] * estate.area_ha[choices.unit[at]] * solution.shares[at]
    hauls = pd.DataFrame({"gate": choices.gates[at, wood], "at_unit": choices.unit[at], "volume_m3": m3})
    hauls = hauls.groupby(["gate", "at_unit"], as_index=False).sum().join(estate.gates, on="gate")
    unit, goods, mill = (hauls[name].to_numpy(np.int64) for name in ("at_unit", "goods", "at_mill"))
    origin = case["units"]["unit"].array[unit]
    hauls = hauls.assign(
        origin=origin, origin_kind="unit", km=estate.km[unit, mill], haul=estate.haul[goods, unit, mill]
    )
    passed = solution.variables[len(case.statement.extras) :]
    links = estate.links.assign(origin=estate.links["sender"], origin_kind="mill", at_unit=-1, volume_m3=passed)
    flows = pd.concat([hauls[hauls["volume_m3"] > 0], links[passed > 1e-7]], ignore_index=True)
    flows = flows.assign(
        haul_km=flows["km"].round(3),
        haul_cost=(flows["haul"] * flows["volume_m3"]).round(2),
        npv=flows["discount"] * (flows["price_per_m3"] - flows["haul"]) * flows["volume_m3"],
    )
    names = "period assortment origin mill volume_m3 origin_kind haul_km haul_cost npv at_unit"
    return flows[names.split()].sort_values("period", kind="stable", ignore_index=True)


def _totals(case: CleanCase, weights: pd.DataFrame, flows: pd.DataFrame, solution: Solution) -> pd.DataFrame:
    statement, rows = case.statement, list[tuple[str, str, Any]]()
    amounts = case["schedules"].iloc[weights["row"]][case.variables].to_numpy() * weights[["area_ha"]].to_numpy()
    for domain, is_in in statement.domains.items():
        rows += zip(
            case.variables, [domain] * len(case.variables), amounts[is_in[weights["at_unit"]]].sum(axis=0), strict=True
        )
        if case.wood:
            counts = np.append(is_in, not domain)[flows["at_unit"].to_numpy(np.int64)]
            rows.append((MILL_NPV, domain, flows["npv"][counts].sum()))
    rows += ((name, "", value) for name, value in zip(statement.extras, solution.variables, strict=False))
    return pd.DataFrame(rows, columns=["variable", "domain", "total"])
