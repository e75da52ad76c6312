"""plan.gpkg."""

import tempfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from optiwood.report.lines import Lines
from optiwood.report.study import Study
from optiwood.tables.layers import WGS84

_SITE_COLUMNS = "site cut method lease area_ha volume_m3 start end shipped_m3 surplus_m3 margin cause why"
# The newest that QGIS 3.22 and ArcGIS open without a warning.
_VERSION = "1.2"


def geopackage_bytes(study: Study) -> bytes:
    """A layer with no coordinates is a plain table, which a GIS can join to the user's own by id."""
    with tempfile.TemporaryDirectory(prefix="optiwood") as folder:
        path = Path(folder, "plan.gpkg")
        for name, (table, shapes) in _layers(study).items():
            is_drawn = not pd.isna(shapes).all()
            frame = gpd.GeoDataFrame(table.reset_index(drop=True), geometry=shapes, crs=WGS84) if is_drawn else table
            pyogrio.write_dataframe(frame, path, layer=name, dataset_options={"VERSION": _VERSION})
        return path.read_bytes()


def _layers(study: Study) -> dict[str, tuple[pd.DataFrame, Any]]:
    case, atlas, review = study.case, study.atlas, study.review
    sites = study.sites[_SITE_COLUMNS.split()]
    layers = {"sites": (sites.assign(month=sites["start"].dt.strftime("%Y-%m")), _site_shapes(study))}

    hauls, days = atlas.hauls, review.periods.frame().set_index("period")
    routes = pd.DataFrame(
        {
            "origin": atlas.ends("sites", "id"),
            "target": atlas.ends("customers", "id"),
            "from_storage": hauls["origin_at"] >= len(case["sites"]),
            "to_storage": hauls["target_at"] >= len(case["customers"]),
            **hauls[["volume_m3", "haul_km", "haul_cost"]],
            "start": days["start"][hauls["period"]].to_numpy(),
            "end": days["end"][hauls["last_period"]].to_numpy(),
        }
    )
    layers["routes"] = (routes, _linestrings(atlas.routes()))
    if len(used := np.flatnonzero(atlas.road_loads_m3 * atlas.roads.is_known)):
        loads = case["roads"][["road", "road_class", "length_km"]].assign(volume_m3=atlas.road_loads_m3).iloc[used]
        layers["road_loads"] = (loads, _linestrings(atlas.roads.take(used)))

    sold = review["by_order"].groupby("customer")[["ordered_m3", "delivered_m3", "sales"]].sum()
    customers = sold.reindex(case["customers"]["customer"], fill_value=0.0).reset_index()
    layers["customers"] = (customers, _points(atlas.spots("customers")))
    if len(storages := case["storages"][["storage", "capacity_m3"]]):
        intake_m3 = review["flows"].dropna(subset="site").groupby("storage")["volume_m3"].sum()
        intake_m3 = intake_m3.reindex(storages["storage"], fill_value=0.0).to_numpy()
        layers["storages"] = (storages.assign(intake_m3=intake_m3), _points(atlas.spots("storages")))
    return layers


def _site_shapes(study: Study) -> Any:
    points, drawn = _points(study.atlas.spots("sites")), study.case.site_shapes
    return points if drawn is None else np.where(drawn.isna(), points, drawn.to_numpy())


def _points(spots: Any) -> Any:
    return np.where(np.isnan(spots[:, 0]), None, shapely.points(np.nan_to_num(spots)))


def _linestrings(lines: Lines) -> Any:
    """None for a line that has fewer than two points."""
    shapes, is_kept = np.full(len(lines.start) - 1, None), (np.diff(lines.start) > 1)[lines.owner]
    if is_kept.any():
        shapely.linestrings(lines.points[is_kept], indices=lines.owner[is_kept], out=shapes)
    return shapes
