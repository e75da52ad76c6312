import pandas as pd
import pytest

from optiwood.tables.write import csv_text
from tests.tables.piles import only, read

ONE_PILE = {"pile": ["P1"], "top_m": [1.5]}


@pytest.mark.parametrize(
    "content",
    [
        "pile,top_m\nP1,1.5",
        "\ufeffpile,top_m\r\nP1,1.5\r\n",
        "pile,top_m\rP1,1.5\r",
        "\n,,\npile,top_m,,\n\nP1,1.5,,\n,,,\n",
        'Top (m), PILE\n 1.5 , "P1"\n',
        "pile,,top_m,note\nP1,,1.5\n",
        "pile;top_m\nP1;1,5;\n",
        "pile\ttop_m\nP1\t1,5\n\x1a",
        'pile,top_m\nP1,"1,5"\n',
        "sep=:\r\npile:top_m\r\nP1:1,5\r\n",
        "Piles, as of 2027; a draft\n\nPile:;all\npile;top_m;note;day\nP1;1,5\n;;\n",
        "pile,top_m\nP1,1.5\npile,top_m\n",
        *("pile\ttop_m\nP1\t1.5\n".encode(form) for form in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
)
def test_harmless_differences_give_the_same_table(tmp_path, content):
    piles, findings = read(tmp_path, content)
    assert piles == ONE_PILE
    assert findings.errors == findings.warnings == []


@pytest.mark.parametrize("name", ["Piles.TSV", "piles.txt"])
def test_text_has_several_suffixes(tmp_path, name):
    litter = {"._piles.csv": b"\0\5", "~$piles.xlsx": b"lock", "piles.shp.xml": "<metadata/>"}
    piles, findings = read(tmp_path, "pile\ttop_m\nP1\t1.5\n", name, others=litter)
    assert (piles, findings.errors) == (ONE_PILE, [])


@pytest.mark.parametrize(
    ("content", "row", "message"),
    [
        ("pile\nSäge\nTörö\n".encode() + b"K\xe4py\n", 4, "not utf-8"),
        ("pile\nP1\nЖ1\n".encode("cp1251"), 3, "do not show its code page"),
        (b"PK\3\4", None, "a workbook or a zip"),
        ("pile,top_m\nP1,1,5\nP2,2\nP3,2,5\n", 2, "more cells than the header (also: 4)"),
        ("pile,top_m,note\nP1,1,5,\n", 2, "more cells"),
        ("pile;note\nP1;wet; old\n", 2, "more cells"),
        ("heap;height\nP1;1,5\n", None, "only 'heap' and 'height'"),
        ('pile,top_m\nP1,1\n"P2,2\nP3,3\n', 3, "quoting"),
        ("pile,Pile\nP1,P2\n", None, "two columns"),
        ('Title\n\npile,top_m\n"P\n1",1\nP2,high\n', 5, "not a number"),
        ("sep=;\npile;top_m\nP1;high\n", 2, "not a number"),
    ],
)
def test_a_doubtful_file_gets_one_clear_refusal(tmp_path, content, row, message):
    problem = only(read(tmp_path, content)[1].errors)
    assert (problem.source, problem.row) == ("piles.csv", row)
    assert message in problem.message


@pytest.mark.parametrize(
    ("page", "pile"),
    [("cp1251", "Сосна"), ("cp1251", "ЛХ 5"), ("cp1251", "Cосна"), ("cp1252", "Pääjärvi"), ("cp1252", "Forêt à l'été")],
)
def test_the_words_show_the_code_page_and_a_warning_shows_them(tmp_path, page, pile):
    piles, findings = read(tmp_path, f"pile\n{pile}\n".encode(page))
    assert piles == {"pile": [pile]}
    assert f"set encoding to {page}" in only(findings.warnings).mend


def test_a_setting_or_another_file_settles_the_code_page(tmp_path):
    content = "pile\nЖ1\n".encode("cp1251")
    assert "cp1251 for 'Ж1' or cp1252 for 'Æ1'" in only(read(tmp_path, content)[1].errors).mend
    assert read(tmp_path, others={"log_stacks.csv": "pile\nЕльник\n".encode("cp1251")})[0] == {"pile": ["Ж1"]}
    piles, findings = read(tmp_path, "pile\nŁódź\n".encode("cp1250"), encoding="windows-1250")
    assert (piles, findings.warnings) == ({"pile": ["Łódź"]}, [])
    assert "'rot13' is no encoding" in str(read(tmp_path, encoding="rot13")[1].errors[0])


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ("pile;top_m\nP1;1\nP2;2,5\nИтого:;3,5\n", 4, "row of totals"),
        ("pile,top_m\n,m\nP1,1\nP2,2.5\n", 2, "row of units"),
        ("P0,3\npile,top_m\nP1,1\nP2,2.5\n", 1, "above the header"),
    ],
)
def test_a_row_that_is_left_out_is_named(tmp_path, content, row, words):
    piles, findings = read(tmp_path, content)
    assert piles == {"pile": ["P1", "P2"], "top_m": [1, 2.5]}
    assert only(findings.warnings).row == row
    assert words in only(findings.warnings).message


def test_a_row_called_total_that_is_no_sum_stays(tmp_path):
    assert read(tmp_path, "pile,top_m\nP1,1\nTotal,2\n")[0] == {"pile": ["P1", "Total"], "top_m": [1, 2]}


def test_an_empty_file_is_named(tmp_path):
    assert "empty" in only(read(tmp_path, "")[1].warnings).message


@pytest.mark.parametrize("name", ["piles.xlsb", "piles.numbers"])
def test_another_format_is_refused_and_not_passed_over(tmp_path, name):
    assert str(only(read(tmp_path, b"?", name)[1].errors)).startswith(f"{name}: this format is not read.")


@pytest.mark.parametrize("name", ["pile.csv", "piles.csv.csv", "piles (2).txt", "old_piles.csv"])
def test_a_misnamed_file_gets_a_warning(tmp_path, name):
    warning = only(read(tmp_path, "pile\nP1\n", name, others={"log_stacks.csv": "pile\nS1\n"})[1].warnings)
    assert str(warning) == f"{name}: this is not read. Did you mean 'piles'?"


def test_written_text_reads_back(tmp_path):
    given = {"pile": ['a,"b"', "c\nd;e"], "top_m": [0.1 + 0.2, 1e-9], "foot_m": [1.125, 7.539], "own": ["e\tf", "g"]}
    assert read(tmp_path, csv_text(pd.DataFrame(given)))[0] == given
