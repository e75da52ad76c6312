"""The bucker against brute force, a cone worked by hand, and two real harvesters."""

import math
import random
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import optiwood as ow
from optiwood import bucking
from optiwood.bucking.case import report
from optiwood.bucking.case.profiles import curves
from tests.oracle import seeds
from tests.tactical.handmade import table

COLUMNS = "product length_cm max_length_cm trim_cm min_top_mm max_top_mm max_butt_mm price_per_m3 grades under_bark"


def every_cut(start, stem, rules, kerf, step):
    """The value of each way to cut the stem from here up."""
    diameters, grades = stem
    yield 0
    for at in range(-(-start // step) * step, len(diameters), step):
        for _, shortest, longest, trim, least, most, butt, price, allowed, is_under in rules:
            for length in range(shortest, longest + 1):
                if (end := at + length + trim) >= len(diameters) or (length != shortest and length % step):
                    continue
                top = round(diameters[end] - 6 * is_under + 1e-7)
                if least <= top <= most and round(diameters[at] + 1e-7) <= butt and set(grades[at:end]) <= set(allowed):
                    pieces = zip(diameters[at : at + length], diameters[at + 1 :], strict=False)
                    m3 = sum(math.pi * (a * a + a * b + b * b) / 12e8 for a, b in pieces)
                    yield from (price * m3 + rest for rest in every_cut(end + kerf, stem, rules, kerf, step))


@pytest.mark.parametrize("seed", seeds(16))
def test_the_logs_are_the_best_there_are(seed):
    draw, step = random.Random(seed), [1, 10][seed % 2]
    length, kerf, bad = 30 * step + draw.randint(0, 9), draw.choice([0, 1]), sorted(draw.sample(range(1, 30 * step), 2))
    points = {0: 300, 13 * step: draw.randint(180, 320), length: draw.randint(40, 170)}
    grades = ["b" if bad[0] <= cm < bad[1] else "a" for cm in range(length)]
    rules = [
        [
            draw.choice("PQ"),
            shortest := draw.randint(8 * step, 14 * step),
            shortest + draw.choice([0, 2 * step]),
            draw.choice([0, 3]),
            *sorted(draw.sample(range(0, 400, 50), 2)),
            draw.choice([270, 999]),
            draw.randint(1, 99),
            draw.choice(["a", "a b", "a b"]),
            draw.random() < 0.5,
        ]
        for _ in range(4)
    ]
    case = bucking.Case(
        settings={"kerf_cm": kerf},
        stems=table("stem bark_mm", ["1", 6]),
        profiles=table("position_cm diameter_mm", *points.items()).assign(stem="1"),
        grades=table("start_cm grade", [0, "a"], [bad[0], "b"], [bad[1], "a"]).assign(stem="1"),
        products=table(COLUMNS, *rules),
    )
    stem = np.interp(range(length + 1), list(points), list(points.values())).tolist(), grades
    assert bucking.solve(case, step_cm=step).value == pytest.approx(
        max(every_cut(0, stem, rules, kerf, step)), abs=1e-4
    )


def cone(**changes):
    """20 m long, and 40 cm thick at the butt."""
    tables = {
        "settings": {"stump_cm": 0},
        "stems": table("species dbh_cm height_m site trees", ["cone", 37.4, 20, "A", 100]),
        "taper": table("species relative_height relative_diameter", ["cone", 0, 1], ["cone", 1, 0]),
        "products": table("product length_cm min_top_mm price_per_m3", ["saw", 500, 200, 80], ["pulp", 500, 100, 30]),
    }
    return bucking.Case(**tables | changes)


def test_a_cone_by_hand_and_its_volumes_for_the_annual_plan(tmp_path):
    m3, plan = math.pi * 0.2**2 * 20 / 3, bucking.solve(case := cone())
    assert plan.logs["top_diameter_mm"].tolist() == [300, 200, 100]
    assert plan.value == pytest.approx(m3 * (80 * 7 / 8 + 30 * 7 / 64))
    volumes = bucking.site_volumes(case).set_index("assortment")["volume_m3"].to_dict()
    assert volumes == pytest.approx({"saw": 100 * m3 * 7 / 8, "pulp": 100 * m3 * 7 / 64}, abs=1e-3)
    assert bucking.site_volumes(case, prices={"pulp": 90}).to_numpy().tolist() == [
        ["A", "pulp", round(100 * m3 * 63 / 64, 3)]
    ]
    case.write(tmp_path / "case")
    plan.write(tmp_path / "plan")
    stored = bucking.read_plan(tmp_path / "plan", case=(again := bucking.read_case(tmp_path / "case")))
    assert bucking.check(again, stored).passed
    assert len(stored.plot.stem().data) == 4


@pytest.mark.parametrize(
    ("columns", "m3"),
    [
        ({"volume": "top"}, math.pi * 0.149**2 * 5),
        ({"volume": "top", "whole_cm": True, "paid_length": "physical"}, math.pi * 0.145**2 * 5.1),
        ({"volume": "mid"}, math.pi * 0.175**2 * 5),
        ({"volume": "norwegian_mid", "whole_cm": True}, math.pi * 0.16**2 * 5),
    ],
)
def test_the_ways_to_measure_a_log(columns, m3):
    products = table("product length_cm trim_cm min_top_mm price_per_m3", ["saw", 500, 10, 298, 1]).assign(**columns)
    assert bucking.solve(cone(products=products)).logs["volume_m3"].tolist() == [pytest.approx(m3)]


def test_slips_in_products_get_a_warning_and_species_have_several_names():
    products = table(
        "product species length_cm price_per_m3 min_diameter", ["saw", "pine", 5, 1, 9], ["pulp", "pinne", 3, 1, 9]
    )
    case = bucking.Case(stems=table("species dbh_cm height_m", ["Mänty", 20, 18]), products=products)
    assert [own.column for own in case.warnings] == ["species", "min_diameter", "length_cm"]
    assert set(bucking.solve(case).logs["product"]) == {"saw"}


def test_the_published_curves_are_1_at_a_fifth_of_the_height():
    known = curves(cone().taper[:0], None)
    assert [np.interp(0.2, *known[name]) for name in ("pine", "spruce", "birch")] == pytest.approx([1] * 3, abs=2e-4)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"start_cm": [0, 490, 1000]}, "overlaps"),
        ({"start_cm": [0, 510, 1010]}, "has a top that is not permitted"),
        ({"length_cm": [490, 500, 500]}, "has a length that is not permitted"),
        ({"volume_m3": 0.3}, "is measured wrongly"),
        ({"value": 9}, "is valued wrongly"),
    ],
)
def test_the_audit_catches_spoiled_logs(cells, words):
    plan = bucking.solve(case := cone())
    assert words in " ".join(bucking.check(case, replace(plan, logs=plan.logs.assign(**cells))).violations)


@pytest.mark.parametrize("name", ["maxixt", "timbermatic"])
def test_real_reports(shared, name):
    plan = bucking.solve(bucking.read_case(path := shared / f"data/stems/{name}.hpr"))
    logs, volumes = plan.logs_as_cut, ElementTree.parse(path).iterfind(".//{*}LogVolume[@logVolumeCategory='m3sob']")
    assert logs["solid_m3"].sum() == pytest.approx(sum(float(own.text) for own in volumes), rel=0.02)
    paid = logs.dropna(subset="product")
    assert paid["volume_m3"].sum() == pytest.approx(paid["harvester_m3"].sum(), rel=0.02)
    assert (plan.stems["value"] >= plan.stems["value_if_resorted"] - 1e-6).all()
    assert (plan.stems["value_if_resorted"] >= plan.stems["value_as_cut"]).all()


REPORT = """<HarvestedProduction xmlns="urn:skogforsk:stanford2010"><Machine>
<ProductDefinition><ProductKey>1</ProductKey><ClassifiedProductDefinition><ProductName>Saw</ProductName>
<DiameterClasses diameterClassCategory="Top"><DiameterClassLowerLimit>100</DiameterClassLowerLimit>
<DiameterClassMAX>400</DiameterClassMAX></DiameterClasses>
<LengthClass><LengthClassLowerLimit>300</LengthClassLowerLimit></LengthClass><LengthClassMAX>500</LengthClassMAX>
<VolumeDiameterCategory>Top</VolumeDiameterCategory><VolumeLengthCategory>Physical length cm</VolumeLengthCategory>
<ProductMatrixItem diameterClassLowerLimit="100" lengthClassLowerLimit="300"><Price>100</Price></ProductMatrixItem>
</ClassifiedProductDefinition></ProductDefinition>
<Stem><StemKey>7</StemKey><SingleTreeProcessedStem><StemDiameters diameterCategory="Over bark">
<DiameterValue diameterPosition="0">200</DiameterValue><DiameterValue diameterPosition="450">200</DiameterValue>
</StemDiameters><Log><LogKey>1</LogKey><ProductKey>1</ProductKey><LogLength>400</LogLength></Log>
</SingleTreeProcessedStem></Stem></Machine></HarvestedProduction>"""


def test_a_small_report(tmp_path):
    (path := tmp_path / "a.hpr").write_text(REPORT)
    (stem,) = bucking.solve(bucking.read_case(path)).stems.itertuples()
    assert (stem.stem, stem.value, stem.value_as_cut) == ("7", pytest.approx(4.5 * math.pi), pytest.approx(4 * math.pi))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (REPORT[:-40], "it is damaged, or not XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + REPORT, "entities"),
        ("<a/>", "not a StanForD 2010 report"),
        (REPORT.replace(">400</LogL", ">4OO</LogL"), "in Stem 7, LogLength is '4OO'"),
        (REPORT.replace("Over bark", "Under bark"), "no stem with a measured profile"),
        (REPORT.replace("Top</Vol", "Odd</Vol"), "products.*no rows"),
        (REPORT + " " * 5000, "the limit is"),
    ],
)
def test_a_damaged_report(content, words, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_BYTES", 5000)
    (path := tmp_path / "a.hpr").write_text(content)
    with pytest.raises(ow.InputError, match=words):
        bucking.read_case(path)
