"""From the engine's solution to a plan's tables."""

import numpy as np
import pandas as pd

from optiwood.crews.case import CleanCase
from optiwood.crews.solver.logs import LEFT, Placing
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.problem import Crews
from optiwood.engine.problem import Mix

_CRUMB = 1e-6


def results(case: CleanCase, master: Master, crews: Crews, mix: Mix) -> dict[str, pd.DataFrame]:
    by_way, tables = _logs(master, crews.logs.hauls, mix)
    work = _work(case, master, crews, mix, by_way)
    is_real = work["period"] <= case.settings["periods"]
    units = case["units"][["unit", "area_ha"]].join(
        work[is_real].groupby("unit")["area_ha"].sum().rename("cut_ha"), on="unit"
    )
    return tables | {
        "crew_work": work[is_real],
        "outlook": work[~is_real],
        "moves": _moves(case, master, mix),
        "penalties": master.penalties(mix.variables),
        "yields": master.field.yields,
        "by_unit": units.fillna({"cut_ha": 0}).assign(volume_m3_ha=master.field.volume_m3_ha[:-1]),
    }


def _logs(master: Master, hauls: pd.DataFrame, mix: Mix) -> tuple[np.ndarray, dict[str, pd.DataFrame]]:
    """The area of each strategy in each period, and what becomes of the logs."""
    piles, periods = master.piles, master.field.shape[0]
    by_source, sold_m3 = np.zeros((len(master.field.ways) + master.field.shape[1], periods)), np.zeros(len(hauls))
    stock_m3, left_m3 = np.zeros((2, len(piles), periods))
    for column, weight in zip(mix.columns, mix.weights, strict=True):
        if isinstance(own := column.detail, Placing):
            by_source[own.source, own.period] += weight * own.amount
            for pile, m3, until, fate in zip(own.piles, weight * own.m3, own.until, own.fates, strict=True):
                stock_m3[pile, own.period : until] += m3
                if fate == LEFT:
                    left_m3[pile, until] += m3
                elif fate >= 0:
                    sold_m3[fate] += m3

    def at_piles(m3: np.ndarray) -> pd.DataFrame:
        pile, t = np.nonzero(m3 > _CRUMB)
        return piles.iloc[pile].assign(period=t + 1, volume_m3=m3[pile, t])

    flows = hauls.assign(volume_m3=sold_m3 * hauls["share"])[sold_m3 > _CRUMB].join(piles["unit"], on="pile")
    money = {"revenue": flows["volume_m3"] * flows["price_per_m3"], "haul_cost": flows["volume_m3"] * flows["haul"]}
    tables = {"flows": flows.join(pd.DataFrame(money).round(2)), "stock": at_piles(stock_m3), "left": at_piles(left_m3)}
    return by_source, {
        name: own.replace({"sed_cm": {0: np.nan}}).sort_values("period", kind="stable") for name, own in tables.items()
    }


def _work(case: CleanCase, master: Master, crews: Crews, mix: Mix, by_way: np.ndarray) -> pd.DataFrame:
    """Crews that share a kit in a unit share its strategies alike."""
    field, use = master.field, crews.use(mix)
    crew, t, unit, kit = cells = np.nonzero(use.days > _CRUMB)
    work = pd.DataFrame({"at": crew, "t": t, "at_unit": unit, "kit": kit, "days": use.days[cells]})
    ways = field.ways.reset_index(names="way").rename(columns={"kit": "of_way"})
    work = work.assign(is_after=use.places[crew, t, unit] > 0.5).merge(ways)
    work = work.query("kit == of_way or t >= @field.periods").reset_index(drop=True)
    weight = pd.Series(by_way[work["way"], work["t"]] + 1e-12)
    days = (
        work["days"] * weight / weight.groupby([work[name] for name in ("at", "t", "at_unit", "kit")]).transform("sum")
    )
    area_ha = days * field.ha_per_day[work["at"], work["at_unit"]]
    work = work.assign(
        crew=case["crews"]["crew"].array[work["at"].to_numpy()],
        period=work["t"] + 1,
        unit=case["units"]["unit"].array[work["at_unit"].to_numpy()],
        share=days / field.days[work["at"], work["t"]],
        area_ha=area_ha,
        days=days,
        cost=(area_ha * field.cost_per_ha[work["at"], work["at_unit"]]).round(2),
    )
    work = work[days > _CRUMB / 100].sort_values(["at", "t", "is_after", "at_unit", "way"])
    return work.assign(sequence=work.groupby(["at", "t"]).cumcount() + 1)


def _moves(case: CleanCase, master: Master, mix: Mix) -> pd.DataFrame:
    field, rows = master.field, []
    for column, weight in zip(mix.columns, mix.weights, strict=True):
        if column.block < len(field.start):
            route = [field.start[column.block], *column.detail.route]
            rows += [
                (column.block, t + 1, *route[t : t + 2], weight)
                for t in range(case.horizon)
                if route[t] != route[t + 1]
            ]
    moves = pd.DataFrame(rows, columns=["at", "period", "here", "there", "share"]).astype({"share": float})
    moves = moves.groupby(["at", "period", "here", "there"], as_index=False).sum().query("share > @_CRUMB")
    crew, here, there = (moves[name].to_numpy(np.int64) for name in ("at", "here", "there"))
    names = np.append(case["units"]["unit"].to_numpy(), np.array([None]))
    return moves.assign(
        crew=case["crews"]["crew"].array[crew],
        from_unit=names[here],
        to_unit=names[there],
        share=moves["share"].mask(moves["share"] > 1 - _CRUMB, 1),
        km=field.km[here, there].round(3),
        days=field.move_days[crew, here, there].round(4),
        cost=field.move_cost[crew, here, there].round(2),
    )
