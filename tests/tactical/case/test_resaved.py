"""Seeded properties: a case saved in any way is the same case, and a damaged one is never read as another quietly."""

import csv
import io
import shutil
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import optiwood as ow
from optiwood.tactical.case.case import clean_form
from tests.oracle import seeds
from tests.tables.books import SUFFIXES, save_book
from tests.tactical.case.builders import fingerprint, make, problems, sites, table

DATES = ("%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d 00:00:00", "serial")
FLAGS = (("1", "0"), ("да", "нет"), ("TOSI", "EPÄTOSI"), ("Oui", "Non"), ("x", ""))
NAMES = {"cp1251": "Пудож", "cp1252": "Hyrylä"}


@pytest.fixture(scope="module")
def tiny():
    return ow.example("tiny")


def cells_of(case):
    """Each table's rows, header first."""
    clean = clean_form(case)
    frames = {"settings": table("key value", *clean.settings.items()).dropna()} | clean.frames
    return {
        name: [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
        for name, frame in frames.items()
    }


def pick(rng, options):
    return options[rng.integers(len(options))]


class Locale:
    def __init__(self, rng):
        self.rng, self.dates = rng, pick(rng, DATES)
        self.encoding = pick(rng, ["utf-8", "utf-8-sig", "utf-16", *NAMES])
        self.flags = pick(
            rng,
            [
                pair
                for pair in FLAGS
                if "".join(pair).encode(self.encoding, "ignore").decode(self.encoding) == "".join(pair)
            ],
        )
        self.decimal, self.thousands = pick(rng, [(".", ""), (",", ""), (",", "\xa0"), (".", ","), (",", ".")])
        self.separator = pick(rng, ",;\t")
        self.header = pick(rng, [str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "])

    @property
    def settings(self):
        order = "month_first" if self.dates.startswith("%m") else "day_first"
        return [["decimal_mark", "point" if self.decimal == "." else "comma"], ["date_order", order]]

    def write(self, cell):
        if isinstance(cell, bool):
            return self.flags[not cell]
        if isinstance(cell, date):
            serial = (pd.Timestamp(cell) - pd.Timestamp("1899-12-30")).days
            return str(serial) if self.dates == "serial" else cell.strftime(self.dates)
        if isinstance(cell, int | float):
            return f"{cell:,}".removesuffix(".0").translate({ord(","): self.thousands, ord("."): self.decimal})
        return cell

    def rows(self, rows, write):
        order = self.rng.permutation(len(rows[0]))
        body = [[*map(self.header, rows[0])], *([*map(write, row)] for row in rows[1:])]
        return [["Plan for 2027"], []][: self.rng.integers(3)] + [[row[at] for at in order] for row in body] + [[]]

    def save(self, folder, tables):
        for name, rows in tables.items():
            out = io.StringIO(newline="")
            out.write(f"sep={self.separator}\r\n" * (self.rng.random() < 0.2))
            csv.writer(out, delimiter=self.separator).writerows(self.rows(rows, self.write))
            (folder / f"{name}.csv").write_bytes(out.getvalue().encode(self.encoding))
        return folder


@pytest.mark.parametrize("seed", seeds(20))
def test_text_in_any_locale_is_the_same_case_or_names_the_setting_that_makes_it_so(tiny, seed, tmp_path):
    locale = Locale(np.random.default_rng(seed))
    case = tiny.replace(sites=tiny.sites.assign(category=NAMES.get(locale.encoding, "Пудож Hyrylä")))
    tables = cells_of(case)
    try:
        again = ow.read_case(locale.save(tmp_path, tables))
    except ow.InputError as error:
        assert all("In settings, set" in problem.mend for problem in error.problems)
        again = ow.read_case(locale.save(tmp_path, tables | {"settings": tables["settings"] + locale.settings}))
    assert clean_form(again).files() == clean_form(case).files()


@pytest.mark.parametrize("seed", seeds(4))
def test_a_workbook_with_typed_and_text_cells_is_the_same_case(tiny, seed, tmp_path):
    locale, tables = Locale(rng := np.random.default_rng(seed)), cells_of(tiny)
    tables["settings"] += locale.settings

    def write(cell):
        return locale.write(cell) if rng.random() < 0.3 else cell.date() if isinstance(cell, pd.Timestamp) else cell

    sheets = {locale.header(name).strip(): locale.rows(rows, write) for name, rows in tables.items()}
    assert fingerprint(ow.read_case(save_book(tmp_path / f"case.{SUFFIXES[seed % 3]}", sheets))) == fingerprint(tiny)


SLIPS = {
    "id": ["Q?", "#N/A"],
    "amount": ["-5", "1O0", "NaN", "inf", "12 m3", "1e999", "#DIV/0!", "1.2.3"],
    "day": ["2027-02-30", "20270-01-01", "soon", "03/04/2027", "2027"],
}
SPOTS = {
    "id": [("site_volumes", "site"), ("orders", "customer"), ("machine_rates", "machine"), ("site_windows", "site")],
    "amount": [("sites", "road_cost"), ("orders", "price_per_m3"), ("roads", "length_km"), ("tariffs", "max_km")],
    "day": [("orders", "start"), ("site_windows", "end"), ("sites", "earliest_start"), ("machines", "available_to")],
}


@pytest.mark.parametrize("seed", seeds(8))
def test_every_slip_is_named_at_its_own_row_and_column(tiny, seed, tmp_path):
    rng, tables, made = np.random.default_rng(seed), cells_of(tiny), set()
    for kind, spots in SPOTS.items():
        name, column = pick(rng, spots)
        row, slip = rng.integers(1, len(tables[name])), pick(rng, SLIPS[kind])
        tables[name][row][tables[name][0].index(column)] = slip
        made.add((name, row + 3, column, slip))
    sheets = {name: [["A title"], [], *rows] for name, rows in tables.items()}
    found = problems(ow.read_case, save_book(tmp_path / f"case.{SUFFIXES[seed % 2]}", sheets))
    assert {(p.table, p.row, p.column) for p in found} == {spot[:3] for spot in made}
    assert all(any(slip in problem.message for problem in found) for *_, slip in made)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("forms"), make()
    case.write(folder / "csv")
    shutil.make_archive(folder / "case", "zip", folder / "csv")
    for suffix in SUFFIXES:
        save_book(folder / f"case.{suffix}", cells_of(case))
    return folder


@pytest.mark.parametrize("name", ["csv/sites.csv", "csv/settings.csv", "case.zip", "case.xlsx", "case.xls", "case.ods"])
def test_damaged_bytes_never_give_a_traceback(files, name, tmp_path):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    rng, path, whole, refused = np.random.default_rng(0), tmp_path / name, (files / name).read_bytes(), 0
    for _ in range(12):
        at, junk = rng.integers(len(whole)), pick(rng, [b"", b'"', b"\0", b";", b"\n", rng.bytes(4)])
        path.write_bytes(whole[:at] + junk + whole[at + pick(rng, [len(junk), 9, len(whole)]) :])
        try:
            ow.read_case(path.parent if name.endswith(".csv") else path)
        except ow.InputError as error:
            refused += all(problem.mend for problem in error.problems)
    assert refused


def test_the_template_keeps_text_as_text_and_every_digit(tmp_path):
    ids = ["=SUM(A1)", "0042"]
    given = sites(
        site=ids,
        area_ha=[0.1 + 0.2, 1e-9],
        link="https://example.org",
        mandatory=[1, 0],
        seen=pd.Timestamp("2026-05-01 12:30"),
    )
    case = make(sites=given, site_volumes=pd.DataFrame({"site": ids, "saw": 1}))
    case.write(tmp_path / "case.xlsx")
    assert clean_form(ow.read_case(tmp_path / "case.xlsx")).files() == clean_form(case).files()

    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    assert [(cell.value, cell.data_type, cell.number_format) for cell in book["sites"]["A"][1:]] == [
        (id, "s", "@") for id in ids
    ]
    assert "money/m³" in book["orders"]["E1"].comment.text
    lists = {
        str(rule.sqref).partition(":")[0]: rule.formula1 for rule in book["orders"].data_validations.dataValidation
    }
    assert lists == {"B2": "customers!$A$2:$A$1048576", "C2": "assortments!$A$2:$A$1048576"}


def test_a_flood_of_errors_is_kept_whole_and_shown_in_part():
    with pytest.raises(ow.InputError) as refusal:
        make(adjacency=pd.DataFrame({"site": "A", "neighbour": [f"N{n}" for n in range(200)]}))
    assert len(refusal.value.problems) == 200
    assert str(refusal.value).endswith("adjacency, column neighbour: 150 more are not shown.")


def test_frames_take_a_companys_own_headers_too():
    wide = table("Stand Tukki Total", ["A", 100, 100], ["B", 200, 200])
    own = table(
        "table column header",
        *(["site_volumes", *pair] for pair in (("site", "Stand"), ("saw", "Tukki"), (None, "Total"))),
    )
    assert fingerprint(make(site_volumes=wide, columns=own)) == fingerprint(make())
