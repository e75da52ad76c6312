"""report.html, in a browser."""

from contextlib import contextmanager

import pytest

import optiwood as ow
from tests.report.conftest import MILL, SITES
from tests.tactical.handmade import exact, orders, two_sites

FIGURES = ["map", "harvest", "timeline", "orders", "allowable_cut", "machines", "stock", "costs", "shadow_prices"]


@contextmanager
def opened(browser, folder):
    """The page must not complain, ask anything, or load anything."""
    page, events, address = browser.new_page(), [], (folder / "report.html").as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: events.append(str(happening)))
    page.on("request", lambda request: request.url.startswith((address, "data:")) or events.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-drawn]")
    yield page
    page.close()
    assert events == []


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


def column(page, table, at):
    return page.locator(f"#table-{table} tbody td:nth-child({at})").all_text_contents()


def test_the_figures_are_drawn_and_the_totals_are_the_plans(browser, small):
    _, plan, folder = small
    with opened(browser, folder) as page:
        for name in FIGURES:
            assert page.locator(f"#figure-{name} :is(.trace, .hm, .annotation)").count(), name
        assert page.text_content("#gap") == f"{plan.gap:.2%}"
        totals = {
            "#profit": plan.profit,
            "#volume": plan.summary["volume_m3"],
            "#table-accounts tfoot td:nth-child(3)": plan.profit,
            "#table-sites tfoot td:nth-child(9)": plan.profit,
            "#table-priorities tfoot td:nth-child(3)": plan.by_order["delivered_m3"].sum(),
            "#table-machines tfoot td:nth-child(6)": plan.summary["costs"]["machines"],
        }
        assert {where: number(page.text_content(where)) for where in totals} == pytest.approx(totals, abs=1)
        assert page.pdf().startswith(b"%PDF")


def test_tables_sort_filter_and_give_reasons(browser, small):
    _, plan, folder = small
    with opened(browser, folder) as page:
        page.click("#table-sites .tools button")
        for is_falling in (False, True):
            page.click("#table-sites th:nth-child(6)")
            volumes = sorted(plan.by_site["volume_m3"].round(), reverse=is_falling)
            assert [*map(number, column(page, "sites", 6))] == volumes
        site = plan.harvest["site"].iloc[0]
        page.fill("#table-sites input", f"{site.lower()} yes")
        assert column(page, "sites", 1) == [site]
        page.click("#table-sites tbody tr")
        assert "In this plan it" in page.text_content("#table-sites .why")


def test_names_stay_text(browser, odd):
    _, plan, folder = odd
    with opened(browser, folder) as page:
        assert column(page, "sites", 1) == SITES
        assert set(page.locator("#figure-timeline .ytick").all_text_contents()) == set(plan.harvest["site"])
        assert page.locator("#figure-orders .ytick").all_text_contents() == [MILL]
        assert MILL in page.text_content("#figure-map .scatterlayer")
        assert "<i>cut</i>" in page.locator("#figure-harvest .legendtext").all_text_contents()
        assert page.text_content("#contracts") == "0 of 1"
        assert all(words in page.text_content(".shortfall") for words in ("{{7*7}}", "100 m³ short", "neighbours"))
        assert not page.locator("main img, main i").count()


def test_an_empty_plan_with_no_coordinates_has_a_page_without_a_map(browser, tmp_path):
    case = two_sites(orders=orders(["O1", 2000, 1, 0, None, None]))
    ow.write_report(case, exact(case), tmp_path)
    with opened(browser, tmp_path) as page:
        assert (page.locator("#map").count(), page.text_content("#profit")) == (0, "0")
        assert column(page, "cannot_pay", 1) == ["A", "B"]
