"""The audit of a stem's logs: each obeys its row of products, and is worth what it says."""

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.auditing.basics import Audit
from optiwood.bucking.case.case import Case, CleanCase, clean_form
from optiwood.bucking.case.profiles import Profiles, species_key
from optiwood.bucking.plan import Plan

_APART_CM = 100_000


def check(case: Case, plan: Plan) -> Audit:
    """Audit each log against the stem and its product, and the values against the logs."""
    Plan._require(plan)
    return audit(clean_form(case), plan)


class Gauge:
    """Measures many stems at once, as if they lay in one line."""

    def __init__(self, shapes: Profiles, bark_mm: Floats | float = 0, bark_share: Floats | float = 0) -> None:
        counts = np.diff(shapes.first)
        self._cm = (shapes.position_cm + np.arange(len(counts)).repeat(counts) * _APART_CM).astype(np.float64)
        constant, share = (np.broadcast_to(own, len(counts)).repeat(counts) for own in (bark_mm, bark_share))
        self._mm = shapes.diameter_mm * (1 - share) - constant
        pieces = _frustum_m3(np.diff(self._cm), self._mm[:-1], self._mm[1:])
        pieces[shapes.first[1:-1] - 1] = 0
        self._m3 = np.append(0, pieces.cumsum())

    def diameter_mm(self, stem: pd.Series, cm: pd.Series) -> Floats:
        return np.floor(np.interp(stem * _APART_CM + cm, self._cm, self._mm).clip(0) + 0.500001)

    def volume_m3(self, stem: pd.Series, start_cm: pd.Series, end_cm: pd.Series) -> Floats:
        cm = np.array([stem * _APART_CM + start_cm, stem * _APART_CM + end_cm], np.float64)
        point = np.searchsorted(self._cm, cm, side="right") - 1
        m3 = self._m3[point] + _frustum_m3(cm - self._cm[point], self._mm[point], np.interp(cm, self._cm, self._mm))
        return m3[1] - m3[0]


def _frustum_m3(length_cm: Floats, one_mm: Floats, other_mm: Floats) -> Floats:
    one, other = one_mm.clip(0) / 2000, other_mm.clip(0) / 2000
    return np.pi * length_cm / 300 * (one * one + one * other + other * other)


def audit(case: CleanCase, plan: Plan) -> Audit:
    stems, products = case["stems"], case["products"]
    logs = plan.logs.assign(at=pd.Index(stems["stem"]).get_indexer(plan.logs["stem"]))
    if len(strange := logs[(logs["at"] < 0) | ~logs["row"].between(0, len(products) - 1)]):
        return Audit(tuple(f"logs: there is no stem {log.stem} or no row {log.row}" for log in strange.itertuples()))
    logs = logs.sort_values(["at", "start_cm"], ignore_index=True)
    rule, at, start = products.iloc[logs["row"]].reset_index(drop=True), logs["at"], logs["start_cm"]
    end, nominal = start + logs["length_cm"], logs["length_cm"] - rule["trim_cm"]
    over, under = Gauge(case.shapes), Gauge(case.shapes, stems["bark_mm"].to_numpy(), stems["bark_share"].to_numpy())

    def diameter_mm(cm: pd.Series, is_under: pd.Series) -> Floats:
        return np.where(is_under, under.diameter_mm(at, cm), over.diameter_mm(at, cm))

    top_cm, is_under, kind = (
        np.maximum(end - rule["top_position_cm"], start),
        rule["volume_under_bark"],
        rule["volume"].fillna("solid"),
    )
    top_mm, lengths = diameter_mm(top_cm, rule["under_bark"]), rule["paid_length"].fillna("nominal")
    ways = {"physical": logs["length_cm"], "dm": logs["length_cm"] - logs["length_cm"] % 10, "class": rule["length_cm"]}
    paid_cm = np.select([lengths == way for way in ways], list(ways.values()), nominal)
    mm = diameter_mm(top_cm.mask(kind == "mid", start + paid_cm // 2), is_under)
    mm += (kind == "norwegian_mid") * (paid_cm / 20 + 5 * rule["whole_cm"]) - mm % 10 * rule["whole_cm"]
    solid_m3 = np.where(is_under, *(gauge.volume_m3(at, start, start + paid_cm) for gauge in (under, over)))
    m3 = np.where(kind == "solid", solid_m3, np.pi * (mm / 2000) ** 2 * paid_cm / 100)

    def squashed(names: pd.Series) -> pd.Series:
        return names.map({name: species_key(name) for name in names.dropna().unique()}).astype("str")

    faults = {
        "is not of its row's product": logs["product"] != rule["product"],
        "is of another species": rule["species"].notna()
        & (squashed(rule["species"]) != squashed(stems["species"]).array[at.to_numpy()]),
        "lies outside the stem": (start < 0) | (end > case.shapes.length_cm[at]),
        "overlaps the log before, or its kerf": start < end.groupby(at).shift() + case.settings["kerf_cm"] - 1e-6,
        "has a length that is not permitted": ~nominal.between(
            rule["length_cm"], rule["max_length_cm"].fillna(rule["length_cm"])
        ),
        "has a top that is not permitted": (top_mm < rule["min_top_mm"]) | (top_mm > rule["max_top_mm"]),
        "has too thick a butt": over.diameter_mm(at, start) > rule["max_butt_mm"],
        "holds a grade that is not permitted": _holds_bad_grade(
            case["grades"], logs.assign(end=end, allowed=rule["grades"])
        ),
        "is measured wrongly": (top_mm != logs["top_diameter_mm"]) | ~np.isclose(m3, logs["volume_m3"], 1e-5, 1e-6),
        "is valued wrongly": ~np.isclose(logs["value"], logs["volume_m3"] * rule["price_per_m3"], 1e-6, 1e-6),
    }
    violations = [
        f"logs: that of stem {log.stem} at {log.start_cm} cm {words}"
        for words, is_wrong in faults.items()
        for log in logs[np.asarray(is_wrong)].itertuples()
    ]
    values = logs.groupby("stem")["value"].sum().reindex(plan.stems["stem"], fill_value=0)
    violations += (
        f"stems: {stem} is valued wrongly" for stem in values.index[~np.isclose(values, plan.stems["value"])]
    )
    if abs(logs["value"].sum() - plan.value) > 1e-3 + 1e-9 * plan.value:
        violations.append(f"summary: the logs are worth {logs['value'].sum():.2f}, not {plan.value:.2f}")
    return Audit(tuple(violations))


def _holds_bad_grade(grades: pd.DataFrame, logs: pd.DataFrame) -> Floats:
    grades = grades[["stem", "start_cm", "grade"]].sort_values("start_cm").rename(columns={"start_cm": "since"})
    grades["until"] = grades.groupby("stem")["since"].shift(-1).fillna(np.inf)
    met = logs.dropna(subset="allowed").reset_index().merge(grades, on="stem").query("since < end and start_cm < until")
    return logs.index.isin([log.index for log in met.itertuples() if log.grade not in log.allowed.split()])
