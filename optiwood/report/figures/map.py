"""The map. It has no background tiles, so that it needs no network."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from optiwood.report.figures.plane import AXIS, Plane, View
from optiwood.report.figures.style import GREY, INK, RED, figure, label, nothing, plain
from optiwood.report.lines import Lines
from optiwood.report.study import Study
from optiwood.tables.words import count

_FLOW_CLASSES, _MOST_DIRECT_LINES, _MOST_NAMES, _MOST_MONTHS = 4, 3000, 15, 24
_SPECK = 4
_NOTE = {"xref": "paper", "yref": "paper", "x": 0.01, "y": 0.01, "showarrow": False, "bgcolor": "white"}
_ROAD, _UNCUT = "#B4BBB6", "#E9ECE9"


def draw(study: Study) -> go.Figure:
    atlas = study.atlas
    if not atlas.has_map:
        return nothing("The case has no coordinates, so there is no map.")
    plane = Plane(spots := atlas.spots("sites"))
    whole = View.around(plane.km(np.concatenate([spots, atlas.spots("customers"), atlas.spots("storages")])))
    near = View.around(plane.km(spots))
    # A small estate would be a speck among its far-off customers.
    views = {"Sites": near, "Everything": whole} if _SPECK * near.size.max() < whole.size.max() else {"": whole}
    view = next(iter(views.values()))
    areas, marks = _sites(study, plane, view)
    # Beyond the drawn roads come the straight links to the places, which show only where they carry wood.
    drawn = len(study.case.courses.spans) if study.case.courses else None
    roads = atlas.roads.take(np.flatnonzero(atlas.roads.is_known[:drawn]))
    line = {"color": GREY if areas else _ROAD, "width": 0.4 if len(roads.start) > 5000 else 0.9}
    network = (
        [go.Scatter(**plane.path(roads.strung()), line=line, name="Road", **_group("Places"))]
        if len(roads.points)
        else []
    )
    buttons = [
        {"label": name, "method": "relayout", "args": [{"xaxis.range": own.x, "yaxis.range": own.y}]}
        for name, own in views.items()
    ]
    unplaced = int(np.isnan(spots[:, 0]).sum())
    choice = {"type": "buttons", "direction": "right", "buttons": buttons, "x": 0.01, "xanchor": "left", "y": 0.99}
    return figure(
        [*areas, *network, *_flows(study, plane), *marks, *_places(study, plane)],
        float(np.clip(830 * view.size[1] / view.size[0], 620, 860)),
        xaxis=AXIS | {"range": view.x},
        yaxis=AXIS | {"range": view.y, "scaleanchor": "x"},
        updatemenus=[choice | {"bgcolor": "white"}] * (len(views) > 1),
        legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "traceorder": "grouped"}
        | {"groupclick": "toggleitem", "tracegroupgap": 8},
        annotations=[_NOTE | {"text": f"Not shown, for want of coordinates: {count(unplaced, 'site')}"}]
        * bool(unplaced),
        dragmode="pan",
    )


def _sites(study: Study, plane: Plane, view: View) -> tuple[list[go.Scatter], list[go.Scatter]]:
    """Polygons where there are any. Each site also has a mark, which carries its text."""
    sites, spots, shapes = study.sites, study.atlas.spots("sites"), study.case.site_shapes
    is_area = np.zeros(len(sites), np.bool_) if shapes is None else shapes.geom_type.str.endswith("Polygon", na=False)
    form = "%b %Y" if len(set(study.month)) <= _MOST_MONTHS else "%Y"
    names = list(dict.fromkeys(month.item().strftime(form) for month in study.month))
    colours = sample_colorscale("Viridis", np.linspace(0.02, 0.96, len(names)).tolist())
    when = sites["start"].dt.strftime(form).fillna("Not cut")
    size = float(np.clip(110 / np.sqrt(len(sites)), 5, 12))
    texts = np.array([_site_text(study, row) for row in sites.itertuples()])
    # Seen from afar a polygon is smaller than a dot, and then its mark must show.
    is_seen = np.asarray(is_area) & (shapes is not None and _median_km(shapes, plane) > view.size.max() / 150)
    areas, marks = [], []
    for name, colour in [("Not cut", _UNCUT), *zip(names, colours, strict=True)]:
        if not (own := (when == name).to_numpy()).any():
            continue
        edge = {"color": GREY if name == "Not cut" else INK, "width": 0.5}
        if (drawn := own & np.asarray(is_area)).any():
            outline = plane.path(_outlines(shapes[drawn]))
            border = edge | {"color": "white", "width": 0.7} if name == "Not cut" else edge
            legend = {"showlegend": bool(is_seen.any()), **_group("Cutting starts")}
            areas.append(go.Scatter(**outline, fill="toself", fillcolor=colour, line=border, name=name, **legend))
        marker = {"color": colour, "size": size, "line": edge, "opacity": 1.0 * ~is_seen[own]}
        legend = {"showlegend": not is_seen[own].any(), **_group("Cutting starts")}
        hover = {"hovertext": texts[own].tolist(), "hoverinfo": "text"}
        marks.append(go.Scatter(**plane.xy(spots[own]), mode="markers", marker=marker, name=name, **hover, **legend))
    return areas, marks


def _median_km(shapes: Any, plane: Plane) -> float:
    corners = plane.km(shapes.dropna().bounds.to_numpy().reshape(-1, 2)).reshape(-1, 2, 2)
    return float(np.median(np.ptp(corners, axis=1).max(axis=1)))


def _outlines(polygons: Any) -> Lines:
    import shapely

    rings = shapely.get_exterior_ring(shapely.get_parts(shapely.simplify(polygons.to_numpy(), 2e-5)))
    points, owner = shapely.get_coordinates(rings, return_index=True)
    return Lines(points, np.searchsorted(owner, np.arange(len(rings) + 1)))


def _site_text(study: Study, site: Any) -> str:
    head = f"<b>{plain(site.site)}</b><br>{site.volume_m3:,.0f} m³, {plain(site.method)}<br>"
    if not site.cut:
        return f"{head}Not cut: {site.cause.lower()}"
    return f"{head}{site.start:%Y-%m-%d} to {site.end:%Y-%m-%d}<br>Margin {plain(study.review.money(site.margin))}"


def _flows(study: Study, plane: Plane) -> Iterator[go.Scatter]:
    """On the roads that the wood takes, or else as straight lines."""
    atlas = study.atlas
    if atlas.has_true_routes:
        lines, volume_m3, title = atlas.roads, atlas.road_loads_m3, "Wood on the road"
    else:
        lines, title = atlas.direct_lines, "Hauls, drawn straight"
        volume_m3 = atlas.hauls["volume_m3"].to_numpy() * lines.is_known
        if len(volume_m3) > _MOST_DIRECT_LINES:
            volume_m3, title = (
                volume_m3 * (volume_m3 >= np.sort(volume_m3)[-_MOST_DIRECT_LINES]),
                "Largest hauls, straight",
            )
    if not volume_m3.any():
        return
    steps = [m3 for power in range(12) for m3 in (10**power, 3 * 10**power) if m3 < volume_m3.max()]
    widths = (0.7, 1.3, 2.4, 4.2) if atlas.has_true_routes else (0.4, 0.7, 1.1, 1.7)
    edges = [0, *steps[1 - _FLOW_CLASSES :]]
    for rank, (low, high) in enumerate(zip(edges, [*edges[1:], np.inf], strict=True)):
        if len(own := np.flatnonzero((volume_m3 > low) & (volume_m3 <= high))):
            name = f"over {low:,} m³" if high == np.inf else f"up to {high:,} m³"
            look = {"line": {"color": RED, "width": widths[rank]}, "opacity": 0.35 + 0.18 * rank}
            yield go.Scatter(**plane.path(lines.take(own).strung()), name=name, **look, **_group(title))


def _places(study: Study, plane: Plane) -> Iterator[go.Scatter]:
    delivered_m3 = study.review["by_order"].groupby("customer")["delivered_m3"].sum()
    for key, symbol, colour in (("storage", "triangle-up", "white"), ("customer", "square", INK)):
        names = study.case[f"{key}s"][key].tolist()
        if not names:
            continue
        notes = [f"<br>Gets {delivered_m3.get(name, 0):,.0f} m³" * (key == "customer") for name in names]
        yield go.Scatter(
            **plane.xy(study.atlas.spots(f"{key}s")),
            mode="markers+text" if key == "customer" and len(names) <= _MOST_NAMES else "markers",
            marker={"symbol": symbol, "size": 11, "color": colour, "line": {"color": INK, "width": 1.5}},
            text=[*map(label, names)],
            textposition="top center",
            textfont={"weight": 600, "shadow": "auto"},
            hovertext=[f"<b>{plain(name)}</b>{note}" for name, note in zip(names, notes, strict=True)],
            hoverinfo="text",
            name=key.capitalize(),
            **_group("Places"),
        )


def _group(title: str) -> dict[str, str]:
    return {"legendgroup": title, "legendgrouptitle_text": title}
