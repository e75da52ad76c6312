"""Optima that others worked out, on public data that is read in place."""

import pandas as pd
import pytest

from optiwood import strategic

EVEN = "income#2-income#1=0\nincome#3-income#2=0\nincome#4-income#3=0\nincome#5-income#4=0\nnpv#5-npv#0>0"


@pytest.mark.parametrize(
    ("rows", "best"), [("", 16266.3769), (EVEN, 15935.8072), (f"site.le.3: site.gt.3:\n{EVEN}\n/", 15728.9194)]
)
def test_the_problems_of_js_manual(shared, rows, best):
    names = ["npv0", "npv5", *(f"income{n}" for n in range(1, 6))]
    files = (shared / "data/j" / f"jlp22.{kind}da" for kind in "cx")
    case = strategic.import_j(*files, ["ns", "site"], names, problem=f"npv#0==max\n{rows}")
    assert strategic.solve(case).objective == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(("rows", "best"), [("", 3158018.6751), ("cut1 = cut2\ncut2 = cut3", 3146968.1056)])
def test_the_output_of_metsi(shared, rows, best):
    folder = shared / "data/j"
    names = ["stand", *(f"npv{n}" for n in range(1, 6)), *"abcdef", "cut1", "cut2", "cut3"]
    case = strategic.import_j(folder / "metsi.cda", folder / "metsi.xda", "ns,stand,year,site,use,soil", names)
    case.units["area_ha"] = pd.read_csv(folder / "metsi-areas.csv").iloc[:, -1]
    case.schedules["npv3"] /= case.schedules["unit"].map(case.units.set_index("unit")["area_ha"])
    case.problem = f"maximize npv3\n{rows}"
    assert strategic.solve(case).objective == pytest.approx(best, rel=1e-7)


def test_the_reference_case_with_mills(shared):
    plan = strategic.solve(strategic.read_case(shared / "cases/mills-1"))
    assert plan.objective == pytest.approx(float((shared / "cases/mills-1.optimum").read_text()), rel=1e-8)
