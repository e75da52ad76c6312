"""The pages. Each is one file, with Plotly inside it and a policy that lets it load nothing."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
import plotly.io as pio
from plotly.offline import get_plotlyjs

from optiwood.fleet.calendar import headlines
from optiwood.report.figures import bars, calendar
from optiwood.report.figures.gantt import gantt
from optiwood.report.figures.map import draw
from optiwood.report.headlines import Headlines
from optiwood.report.listings import Listing
from optiwood.report.study import Study
from optiwood.tables.words import count
from optiwood.tactical.explain.orders import SHORT_M3

_MOST_SHORTFALLS, _NEARLY = 5, 0.99
_TIMES = {"date": "%Y-%m-%d", "moment": "%Y-%m-%d %H:%M"}


def page_text(study: Study, listings: Mapping[str, Listing]) -> str:
    drawers = {
        "map": draw if study.atlas.has_map else None,
        "harvest": calendar.harvest,
        "timeline": calendar.timeline,
        "orders": bars.orders,
        "allowable_cut": bars.allowable_cut,
        "machines": calendar.machines,
        "stock": calendar.stock,
        "costs": bars.costs,
        "shadow_prices": bars.shadow_prices,
    }
    figures = {name: drawer(study) for name, drawer in drawers.items() if drawer}
    if study.calendar:
        figures["gantt"] = gantt(study.calendar)
    orders = study.orders.assign(causes=study.order_causes)
    is_short = orders["short_m3"] >= SHORT_M3
    short = orders[is_short & (orders["priority"] > 0)].sort_values(["priority", "short_m3"], ascending=False)
    spot = orders[is_short & (orders["priority"] == 0)]
    by_need = orders.assign(is_short=is_short).sort_values(["is_short", "priority", "short_m3"], ascending=False).index
    narrower = listings["orders"].frame.columns.drop(["price_per_m3", "sales"])
    listings = {**listings, "orders": Listing.of(study.currency, orders.loc[by_need], " ".join(narrower))}
    return _rendered(
        "report.html",
        figures,
        listings,
        study=study,
        head=Headlines.of(study),
        levels=dict.fromkeys(
            cause.message for causes in short["causes"] for cause in causes if cause.kind == "priority"
        ),
        shortfalls=short.sort_values("filled", key=lambda filled: filled > _NEARLY, kind="stable")[
            :_MOST_SHORTFALLS
        ].to_dict("records"),
        spot_causes=spot.groupby("cause")["short_m3"].sum().nlargest(3).loc[lambda m3: m3 >= 1].to_dict(),
        spot_short_m3=spot["short_m3"].sum(),
        uncut=study.sites[~study.sites["cut"]]["cause"].value_counts().to_dict(),
        as_scheduled=headlines(study.calendar) if study.calendar else {},
        most_bars=bars.MOST_ROWS,
    )


def figure_page(title: str, notes: Sequence[str], figures: Mapping[str, Any], listing: Listing | None = None) -> str:
    """The figures go by their headings."""
    named = {f"more{at}" if at else "main": figure for at, figure in enumerate(figures.values())}
    listings = {"main": listing} if listing else {}
    return _rendered("figure.html", named, listings, title=title, notes=notes, headings=list(figures))


def _rendered(template: str, figures: Mapping[str, Any], listings: Mapping[str, Listing], **facts: object) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("optiwood.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    pages.filters |= {"whole": lambda amount: f"{round(amount):,}".replace("-", "−"), "count": count}
    pages.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":"), "allow_nan": False}
    content = {
        "figures": {name: json.loads(pio.to_json(figure)) for name, figure in figures.items()},
        "tables": {name: _table(listing) for name, listing in listings.items()},
    }
    return pages.get_template(template).render(content=content, plotly=get_plotlyjs(), **facts)


def _table(listing: Listing) -> dict[str, Any]:
    frame = listing.frame
    forms = {name: _TIMES.get(field.form) for name, field in zip(frame, listing.fields, strict=True)}
    days = {name: frame[name].dt.strftime(forms[name]) for name in frame.select_dtypes("datetime")}
    cells = frame.assign(**days).round(dict.fromkeys(frame.select_dtypes("float"), 5)).astype(object)
    rows = cells.where(frame.notna(), None).to_numpy().tolist()
    return {"fields": [field._asdict() for field in listing.fields], "rows": rows, "total": listing.total}
