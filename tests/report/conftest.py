import shutil

import pytest
from playwright.sync_api import sync_playwright

import optiwood as ow
from tests.tactical.case.builders import drawn, drawn_sites, layer, lines, table

SITES = ["</script><img src=x onerror=alert(1)>", "=SUM(A1:A9)", "Делянка №7 é $x$ %{y}", "0042"]
MILL = "<b>Saha & Pojat</b>"


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A drawn case with awkward names. Its road bends, and its contract cannot be filled."""
    boxes = [f"POLYGON (({x} 900, {x + 200} 900, {x + 200} 1100, {x} 1100, {x} 900))" for x in range(1400, 3000, 400)]
    tables = drawn(
        sites=drawn_sites(*boxes, site=SITES, method="<i>cut</i>", lease="@L1", storage="+Yard"),
        roads=lines("0 0, 1000 0, 1000 1000, 3000 1000"),
        customers=layer("POINT (0 0)", customer=[MILL]),
        storages=layer("POINT (1000 0)", storage=["+Yard"]),
        orders=table("order customer assortment volume_m3 price_per_m3 priority", ["{{7*7}}", MILL, "saw", 400, 70, 1]),
        machine_rates=table("machine method productivity_m3_h", ["H1", "<i>cut</i>", 10]),
        allowable_cut=table("lease max_volume_m3", ["@L1", 450]),
        adjacency=table("site neighbour", SITES[2:]),
    )
    return reported(ow.Case(**tables), tmp_path_factory)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return reported(ow.example("small"), tmp_path_factory)


def reported(case, tmp_path_factory):
    plan, folder = ow.solve(case, gap=0.05, workers=1), tmp_path_factory.mktemp("report")
    ow.write_report(case, plan, folder)
    return case, plan, folder


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
