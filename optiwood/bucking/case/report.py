"""A StanForD 2010 harvester report (.hpr), as the tables of a case."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from optiwood.errors import InputError, Problem
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import listed

MOST_BYTES = 300_000_000
_MEND = "Export the report from the harvester again."
_VOLUMES = {
    "all diameters (solid volume)": "solid",
    "top": "top",
    "mid": "mid",
    "calculated norwegian mid": "norwegian_mid",
}
_LENGTHS = {
    "physical length cm": "physical",
    "rounded downwards to nearest dm-module": "dm",
    "length as defined in lengthclasses": "class",
}
_STEP_CM, _LONGEST_GUESS_CM = 10, 30
"""A head measures in steps, so a stem's last log may end a little beyond its last diameter."""


class _DamageError(Exception):
    """Carries what is wrong with an element."""


def read_report(path: Path) -> Findings:
    report = _Report(path.name)
    for element in _elements(path):
        key = _text(element, element.tag.removesuffix("Definition") + "Key")
        try:
            getattr(report, element.tag.removesuffix("Definition").casefold())(key, element)
        except _DamageError as damage:
            report.findings.errors.append(Problem(path.name, f"in {element.tag} {key}, {damage}", _MEND))
    return report.finished()


def _elements(path: Path) -> Iterator[Element]:
    """The definitions and stems, without namespaces. Each is dropped once it is read."""

    def refusal(message: str, mend: str = _MEND) -> InputError:
        return InputError([Problem(str(path), message, mend)])

    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise refusal(
                f"it holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f}", "Export it in parts."
            )
        with path.open("rb") as file:
            events = iterparse(file, ("start", "end"), forbid_dtd=True)
            _, root = next(events)
            if root.tag.rpartition("}")[2] != "HarvestedProduction":
                raise refusal("it is not a StanForD 2010 report of harvested production", "Give an .hpr file.")
            if (root.get("diameterUnit", "mm"), root.get("lengthUnit", "cm")) != ("mm", "cm"):
                raise refusal("its diameters are not in mm, or its lengths not in cm")
            for event, element in events:
                if event == "end":
                    element.tag = element.tag.rpartition("}")[2]
                    if element.tag in ("SpeciesGroupDefinition", "ProductDefinition", "Stem"):
                        yield element
                        element.clear()
    except OSError as error:
        raise refusal(f"it cannot be opened ({error.strerror})", "Check the path.") from None
    except DefusedXmlException:
        raise refusal("it declares a document type or entities, which a report never needs") from None
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:
        raise refusal(f"it is damaged, or not XML ({error})") from None


def _text(element: Element, tag: str) -> str:
    return (element.findtext(f".//{tag}") or "").strip()


def _number(written: str | None, what: str) -> float:
    try:
        if math.isfinite(value := float(written or "")):
            return value
    except ValueError:
        pass
    raise _DamageError(f"{what} is {f'{written[:30]!r}, which is no number' if written else 'missing'}")


def _value(element: Element, tag: str, default: float | None = None) -> float:
    written = _text(element, tag)
    return default if default is not None and not written else _number(written, tag)


def _is_true(element: Element, tag: str) -> bool:
    return _text(element, tag) in ("true", "1")


class _Report:
    def __init__(self, name: str) -> None:
        self.findings, self._name = Findings(), name
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._species: dict[str, str] = {}
        self._products: dict[str, str] = {}
        self._bark: dict[str, tuple[float, float]] = {}
        self._tops: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._notes: dict[str, list[str]] = defaultdict(list)

    def speciesgroup(self, key: str, element: Element) -> None:
        self._species[key] = _text(element, "SpeciesGroupName") or key
        if (zacco := element.find(".//SwedishZacco")) is not None:
            self._bark[key] = _value(zacco, "ConstantA"), _value(zacco, "FactorB")

    def product(self, key: str, element: Element) -> None:
        if element.find("ClassifiedProductDefinition") is None:
            return
        name = self._products[key] = _text(element, "ProductName") or key
        volume = _VOLUMES.get(_text(element, "VolumeDiameterCategory").casefold())
        paid = _LENGTHS.get(_text(element, "VolumeLengthCategory").casefold())
        if not (volume and paid) or element.find(".//DiameterClasses[@diameterClassCategory='Top']") is None:
            self._notes[
                "products are left out, since they are not classed by the top or their volume is unknown"
            ].append(name)
            return
        is_limited = _text(element, "LimitationCategory").casefold() not in ("", "no limitation")
        is_tolerant = any(_value(element, f"GradeTolerance{end}", 0) for end in ("Top", "Butt"))
        if is_limited or is_tolerant or _is_true(element, "DistributionAllowed"):
            self._notes["products are bucked to value, without their quotas, distributions or grade tolerances"].append(
                name
            )
        window, diameters = max(_value(element, "LowerLengthLimit", 0), 0), element.iter("DiameterClassLowerLimit")
        tops = sorted(_number(own.text, own.tag) for own in diameters)
        next_top = dict(zip(tops, [*tops[1:], _value(element, "DiameterClassMAX") + 1], strict=False))
        classes = element.iter("LengthClass")
        trims = {_value(own, "LengthClassLowerLimit"): window + _value(own, "LengthClassMargin", 0) for own in classes}
        starts = [*(length + trims[length] for length in sorted(trims)), _value(element, "LengthClassMAX") + 1]
        next_start = dict(zip(sorted(trims), starts[1:], strict=True))
        common = {
            "product": key,
            "species": _text(element, "SpeciesGroupKey"),
            "max_butt_mm": _value(element, "DiameterMAXButt", math.nan),
            "grades": " ".join((own.text or "").strip() for own in element.iter("PermittedGradeNumber")),
            "under_bark": _is_true(element, "DiameterUnderBark"),
            "top_position_cm": _value(element, "DiameterTopPosition", 0),
            "volume": volume,
            "volume_under_bark": _is_true(element, "VolumeUnderBark"),
            "whole_cm": "downwards" in _text(element, "VolumeDiameterAdjustment"),
            "paid_length": paid,
        }
        least_mm = _value(element, "DiameterMINTop", 0)
        for cell in element.iter("ProductMatrixItem"):
            top, length = (_number(cell.get(own), own) for own in ("diameterClassLowerLimit", "lengthClassLowerLimit"))
            if top not in next_top or length not in trims:
                raise _DamageError(f"the price for {top:g} mm and {length:g} cm belongs to no class")
            sizes = {
                "length_cm": length,
                "max_length_cm": next_start[length] - 1 - trims[length],
                "trim_cm": trims[length],
            }
            sizes |= {"min_top_mm": max(top, least_mm), "max_top_mm": next_top[top] - 1}
            is_empty = sizes["max_length_cm"] < length or sizes["max_top_mm"] < sizes["min_top_mm"]
            if not (is_empty or _text(cell, "BuckingCriteria").startswith("Forbidden")):
                self._rows["products"].append(common | sizes | {"price_per_m3": _value(cell, "Price")})

    def stem(self, key: str, element: Element) -> None:
        species, diameters = _text(element, "SpeciesGroupKey"), defaultdict(list)
        for own in element.iterfind(
            "SingleTreeProcessedStem/StemDiameters[@diameterCategory='Over bark']/DiameterValue"
        ):
            diameters[_number(own.get("diameterPosition"), "diameterPosition")].append(_number(own.text, own.tag))
        points = {position: sum(own) / len(own) for position, own in sorted(diameters.items())}
        cuts, end_cm = [], 0.0
        for log in sorted(element.iter("Log"), key=lambda log: _value(log, "LogKey")):
            length_cm, paid = _value(log, "LogLength"), log.find("LogVolume[@logVolumeCategory='m3 (price)']")
            m3 = None if paid is None else _number(paid.text, paid.tag)
            is_manual = _text(log, "CuttingReason") not in ("", "Automatic")
            cuts.append((key, _text(log, "ProductKey"), end_cm, length_cm, m3, is_manual))
            end_cm += length_cm
            if all(
                ends := [log.findtext(f".//LogDiameter[@logDiameterCategory='Top {side}']") for side in ("ob", "ub")]
            ):
                self._tops[species].append((_number(ends[0], "LogDiameter"), _number(ends[1], "LogDiameter")))
        if 0 not in points or end_cm > max(points) + _LONGEST_GUESS_CM:
            self._notes[
                "stems are left out, since their diameters over bark do not reach from butt to last log"
            ].append(key)
            return
        points[max(end_cm, *points)] = points[max(points)]
        self._rows["stems"].append((key, species, _value(element, "DBH", 0) / 10 or None))
        self._rows["profiles"] += ((key, *point) for point in points.items())
        self._rows["cuts"] += cuts
        grades = {
            _number(own.get("gradeStartPosition"), "gradeStartPosition"): own.text for own in element.iter("GradeValue")
        }
        # A grade's start is stored rounded down to the head's step, though the operator changes it at a cut.
        starts = [cut[2] for cut in cuts] + [end_cm]
        exact = {next((cm for cm in starts if 0 <= cm - at < _STEP_CM), at): grade for at, grade in grades.items()}
        self._rows["grades"] += ((key, *grade) for grade in exact.items())

    def finished(self) -> Findings:
        columns = {
            "stems": "stem species dbh_cm",
            "profiles": "stem position_cm diameter_mm",
            "grades": "stem start_cm grade",
            "cuts": "stem product start_cm length_cm harvester_m3 manual",
        }
        tables = {name: pd.DataFrame(self._rows[name], columns=own.split()) for name, own in columns.items()}
        stems, cuts, products = tables["stems"], tables["cuts"], pd.DataFrame(self._rows["products"])
        if len(products) and (products["grades"] != "").any():
            is_idle = (products["grades"] == "") & ~products["product"].isin(cuts["product"])
            for key in products["product"][is_idle].unique():
                self._notes["products are left out, since they permit no grade and none was cut"].append(
                    self._products[key]
                )
            products = products[~is_idle]
        bark = {key: self._bark.get(key) or self._fitted_bark(key) for key in stems["species"].unique()}
        stems[["bark_mm", "bark_share"]] = np.reshape([bark[key] for key in stems["species"]], (-1, 2))
        for message, keys in self._notes.items():
            self.findings.warn(
                self._name, f"these {message}: {listed([*dict.fromkeys(keys)], 5)}", "Check that this suits you."
            )
        if stems.empty and not self.findings.errors:
            mend = "Set the harvester to record stem diameters."
            self.findings.errors.append(Problem(self._name, "it has no stem with a measured profile", mend))
        self.findings.raise_errors()
        species, names = _distinct(self._species), _distinct(self._products)
        stems["species"], cuts["product"] = stems["species"].replace(species), cuts["product"].map(names)
        tables["products"] = products.replace({"product": names, "species": species})
        for name, table in tables.items():
            self.findings.raw[name] = RawTable(
                table.set_axis(pd.RangeIndex(1, len(table) + 1)), f"{self._name}, {name}"
            )
        return self.findings

    def _fitted_bark(self, species: str) -> tuple[float, float]:
        """A straight line through the harvester's own diameters over and under bark."""
        over, under = np.reshape(self._tops[species], (-1, 2)).T
        name = self._species.get(species, species)
        if not len(over):
            self._notes["species are taken to have no bark, since the report does not show it"].append(name)
            return 0, 0
        self._notes["species have a bark function that is not known here, so it is fitted to their logs"].append(name)
        share, constant = np.polyfit(over, over - under, 1) if np.ptp(over) > 30 else (-1, -1)
        return (constant, share) if min(share, constant) >= 0 else (0, max(1 - under.sum() / (over.sum() or 1), 0))


def _distinct(names: dict[str, str]) -> dict[str, str]:
    """A name that several keys have gets its key."""
    times = Counter(name.casefold() for name in names.values())
    return {key: name if times[name.casefold()] == 1 else f"{name} ({key})" for key, name in names.items()}
