"""The tables that people read, which follow from the harvest and the flows."""

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.schema import CUT_FIELDS
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.results.decisions import DECIMALS

# The sum of many rounded rows is off in the last decimals, and people should see 1200 and not 1199.999999.
_SHOWN = 3


def overview_tables(forest: Forest, cut_m3: Floats, flows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        "by_site": site_table(forest, cut_m3, flows),
        "by_order": order_table(forest, flows),
        "surplus": surplus_table(forest, cut_m3, flows),
        "stock": stock_table(forest, flows),
        "allowable_cut_use": allowable_cut_table(forest, cut_m3),
    }


def site_table(forest: Forest, cut_m3: Floats, flows: pd.DataFrame) -> pd.DataFrame:
    sites, is_worked = forest.case["sites"], cut_m3 > 0
    is_cut = is_worked.any(axis=1)
    shipped_m3 = _sums(flows, "site", sites["site"])
    never = np.datetime64("NaT", "D")
    return sites[["site", "method", "lease", "area_ha"]].assign(
        cut=is_cut,
        volume_m3=forest.sites.volume_m3.round(DECIMALS),
        start=np.where(is_cut, forest.periods.start[is_worked.argmax(axis=1)], never),
        end=np.where(is_cut, forest.periods.end[-1 - is_worked[:, ::-1].argmax(axis=1)], never),
        shipped_m3=shipped_m3.round(_SHOWN),
        surplus_m3=(cut_m3.sum(axis=1) - shipped_m3).clip(0).round(_SHOWN),
        earlier_m3=_earlier_m3(forest, "sites", sites["site"]),
    )


def order_table(forest: Forest, flows: pd.DataFrame) -> pd.DataFrame:
    orders = forest.case["orders"]
    delivered_m3 = _sums(flows, "order", orders["order"])
    return orders[["order", "customer", "assortment", "length_m", "priority"]].assign(
        ordered_m3=orders["volume_m3"],
        delivered_m3=delivered_m3.round(_SHOWN),
        short_m3=(orders["volume_m3"] - delivered_m3).clip(0).round(_SHOWN),
        sales=(orders["price_per_m3"] * delivered_m3).round(DECIMALS),
        earlier_m3=_earlier_m3(forest, "orders", orders["order"]),
    )


def surplus_table(forest: Forest, cut_m3: Floats, flows: pd.DataFrame) -> pd.DataFrame:
    ids = pd.Index(forest.case["sites"]["site"])
    cells = np.flatnonzero(cut_m3)
    site, t = np.divmod(cells, len(forest.periods))
    left_m3 = cut_m3[site, t, None] * forest.market.share[site]
    sent = flows[flows["site"].notna()]
    cell = np.searchsorted(cells, ids.get_indexer(sent["site"]) * len(forest.periods) + sent["period"] - 1)
    np.subtract.at(left_m3, (cell, forest.assortments.get_indexer(sent["assortment"])), sent["volume_m3"].to_numpy())
    cell, assortment = np.nonzero(left_m3.round(_SHOWN) > 0)
    m3 = left_m3[cell, assortment]
    where = {"site": ids[site[cell]], "period": t[cell] + 1, "assortment": forest.assortments[assortment]}
    return pd.DataFrame(where | {"volume_m3": m3, "value": m3 * forest.surplus_price[assortment]}).round(_SHOWN)


def stock_table(forest: Forest, flows: pd.DataFrame) -> pd.DataFrame:
    moves = flows[flows["storage"].notna()]
    if forest.case.terms.stock:
        moves = pd.concat([moves, pd.DataFrame(forest.case.terms.stock).assign(period=1)], ignore_index=True)
    change_m3 = moves["volume_m3"].where(moves["order"].isna(), -moves["volume_m3"])
    by_period = change_m3.groupby([moves["storage"], moves["assortment"], moves["period"]]).sum().unstack(fill_value=0)
    periods = pd.RangeIndex(1, len(forest.periods) + 1, name="period")
    stock_m3 = by_period.reindex(columns=periods, fill_value=0).cumsum(axis="columns").stack().round(_SHOWN)
    return stock_m3[stock_m3 > 0].rename("volume_m3").reset_index()


def allowable_cut_table(forest: Forest, cut_m3: Floats) -> pd.DataFrame:
    used_m3 = forest.limited @ cut_m3.sum(axis=1)
    return forest.case["allowable_cut"][[*CUT_FIELDS, "max_volume_m3"]].assign(cut_m3=used_m3.round(_SHOWN))


def _earlier_m3(forest: Forest, table: str, ids: pd.Series) -> Floats:
    known = forest.case.terms.earlier_m3.get(table, {})
    return np.round([known.get(name, 0.0) for name in ids.tolist()], DECIMALS)


def _sums(flows: pd.DataFrame, key: str, ids: pd.Series) -> Floats:
    return flows.groupby(key)["volume_m3"].sum().reindex(ids, fill_value=0.0).to_numpy()
