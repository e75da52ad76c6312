"""What a plan delivers and earns if the inventory is wrong."""

import json
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.errors import SolverError
from optiwood.options import require_options
from optiwood.report.figures import studies
from optiwood.report.listings import Listing
from optiwood.report.page import figure_page
from optiwood.studies.runner import running
from optiwood.tables.card import card
from optiwood.tables.folder import replace_files, require_own
from optiwood.tables.store import require_apart
from optiwood.tables.write import csv_text
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.explain.orders import SHORT_M3
from optiwood.tactical.explain.review import Review
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.resend import Hauls, Resender

if TYPE_CHECKING:
    import plotly.graph_objects as go

FILES = ("order_risk.csv", "draws.csv", "risk.json", "risk.html")
# Ties between hauls go by the draws before, so the batches must not depend on the number of workers.
_BATCH, _MOST_DRAWS = 50, 100_000
_AT_RISK = 0.95


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Risk:
    order_risk: pd.DataFrame
    """Every order, the contracts that are most at risk first."""
    draws: pd.DataFrame
    summary: dict[str, Any]
    _source: Path | None

    def plot(self) -> "go.Figure":
        """The contracts most at risk, and the spread of the profit."""
        return studies.risk(self.order_risk, self.draws["profit"], self.summary["planned_profit"], self._currency)

    def write(self, folder: str | PathLike[str]) -> None:
        require_apart(folder := Path(folder), FILES, self._source)
        require_own(folder, FILES)
        listing = Listing.of(self._currency, self.order_risk, " ".join(self.order_risk.columns))
        note = " ".join(f"{name}: {words}." for name, words in self._facts().items())
        page = figure_page("Risk", [note], {"": self.plot()}, listing)
        contents = (csv_text(self.order_risk), csv_text(self.draws), json.dumps(self.summary, indent=2) + "\n", page)
        replace_files(folder, dict(zip(FILES, contents, strict=True)))

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {words}" for name, words in self._facts().items())

    def _repr_html_(self) -> str:
        return card("Risk", self._facts())

    @property
    def _currency(self) -> str:
        return self.summary["currency"] or ""

    def _facts(self) -> dict[str, str]:
        summary, contracts = self.summary, self.order_risk[self.order_risk["priority"] > 0]
        planned, mean, low, high = (
            f"{summary[key]:,.0f}" for key in ("planned_profit", "profit_mean", "profit_p5", "profit_p95")
        )
        at_risk = int((contracts["fill_probability"] < _AT_RISK).sum())
        return {
            "Draws": f"{summary['draws']:,}, in which a site's volume varies by {summary['volume_cv']:.0%}",
            "Profit": f"{mean} {self._currency}".rstrip()
            + f" on average against {planned} planned, and in 9 draws of 10 from {low} to {high}",
            "Contracts at risk": f"{at_risk:,} of {len(contracts):,} are filled in under {_AT_RISK:.0%} of draws",
        }


def stress(
    case: Case,
    plan: Plan,
    *,
    volume_cv: float = 0.15,
    draws: int = 200,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Risk:
    """Keep the plan's sites and runs, draw each site's true volume, and send the wood again.

    A site's volume is lognormal, with its estimate as the mean and `volume_cv` as the coefficient of variation.
    `workers` and `scheduler` are as for `scenarios`.
    """
    _check(volume_cv, draws, seed)
    review = Review(clean_form(case), plan)
    spread, sites = np.sqrt(np.log1p(volume_cv**2)), np.flatnonzero(review.is_cut)
    factors = np.ones((draws, len(review.is_cut)))
    # Every site has its own draws whether it is cut or not, so that two plans meet the same forests.
    factors[:, sites] = np.random.default_rng(seed).lognormal(-(spread**2) / 2, spread, factors.shape)[:, sites]
    hauls = Hauls.of(review.forest, review.cut_m3)
    delivered_m3, gain = np.empty((draws, hauls.order_count)), np.empty(draws)
    tasks = {first: (hauls, factors[first : first + _BATCH]) for first in range(0, draws, _BATCH)}
    with running(_send, tasks, workers, scheduler) as outcomes:
        for first, outcome in outcomes:
            if isinstance(outcome, Exception):
                raise SolverError(f"The draws from number {first + 1} on failed: {outcome}") from outcome
            delivered_m3[first : first + _BATCH], gain[first : first + _BATCH] = outcome

    forest, costs, orders = review.forest, review.accounts.costs, review["by_order"]
    by_volume = (
        review.is_cut * forest.sites.volume_m3 * (forest.market.share @ forest.surplus_price) - review.machine_costs
    )
    profit = gain + factors @ by_volume - costs["harvest"] - costs["roads"]
    short_m3 = (orders["ordered_m3"].to_numpy() - delivered_m3).clip(0)
    # In a re-plan, an order that has ended wants nothing more, however short it fell.
    is_missed = review.case.given["orders"]["volume_m3"] - orders["earlier_m3"] - orders["ordered_m3"] >= SHORT_M3
    order_risk = orders[["order", "customer", "assortment", "priority", "ordered_m3"]].assign(
        planned_m3=orders["delivered_m3"],
        fill_probability=(short_m3 < SHORT_M3).mean(axis=0) * ~is_missed,
        expected_m3=delivered_m3.mean(axis=0).round(3),
        low_m3=np.quantile(delivered_m3, 0.05, axis=0).round(3),
    )
    by_risk = np.lexsort([-orders["priority"], order_risk["fill_probability"], orders["priority"] == 0])
    by_draw = {
        "draw": np.arange(1, draws + 1),
        "profit": profit.round(2),
        "volume_m3": (factors @ review.cut_m3.sum(axis=1)).round(3),
        "contract_short_m3": (short_m3 @ (orders["priority"] > 0).to_numpy()).round(3),
    }
    figures = {"mean": profit.mean(), "sd": profit.std()} | {f"p{p}": np.percentile(profit, p) for p in (5, 50, 95)}
    summary = {
        "planned_profit": plan.profit,
        **{f"profit_{name}": round(float(figure), 2) for name, figure in figures.items()},
        "currency": review.case.settings["currency"],
        **{"volume_cv": float(volume_cv), "draws": int(draws), "seed": int(seed)},
    }
    order_risk = order_risk.iloc[by_risk].reset_index(drop=True)
    return Risk(order_risk=order_risk, draws=pd.DataFrame(by_draw), summary=summary, _source=review.case.source)


def _send(hauls: Hauls, factors: Floats) -> tuple[Floats, Floats]:
    """Runs on a worker."""
    delivered_m3, gain = zip(*map(Resender(hauls).send, factors), strict=True)
    return np.array(delivered_m3), np.array(gain)


def _check(volume_cv: float, draws: int, seed: int) -> None:
    tests = [
        (
            "volume_cv",
            volume_cv,
            isinstance(volume_cv, Real) and 0 <= volume_cv <= 1,
            "a share from 0 to 1, such as 0.15",
        ),
        (
            "draws",
            draws,
            isinstance(draws, Integral) and 1 <= draws <= _MOST_DRAWS,
            f"a whole number from 1 to {_MOST_DRAWS:,}",
        ),
        ("seed", seed, isinstance(seed, Integral) and seed >= 0, "a whole number from 0"),
    ]
    require_options(tests)
