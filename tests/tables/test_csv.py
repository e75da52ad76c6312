import pandas as pd
import pytest

from optiwood.tables.parse import parse_table
from optiwood.tables.read import read_folder
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.write import csv_text

PILES = Table(
    "piles",
    "",
    (Column("pile", Kind.TEXT, "", required=True), Column("top_m", Kind.NUMBER, ""), Column("note", Kind.TEXT, "")),
)


def read(folder, content, name="piles.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    findings = read_folder(folder, ["piles"])
    return parse_table(PILES, findings), findings


@pytest.mark.parametrize(
    "content",
    [
        "pile,top_m\nP1,1.5",
        "\ufeffpile,top_m\r\nP1,1.5\r\n",
        "pile,top_m\rP1,1.5\r",
        "\n,,\npile,top_m,,\n\nP1,1.5,,\n,,,\n",
        'Top M, PILE\n 1.5 , "P1"\n',
        "pile,,top_m,note\nP1,,1.5\n",
    ],
)
def test_harmless_differences_give_the_same_table(tmp_path, content):
    frame, findings = read(tmp_path, content)
    assert csv_text(frame) == "pile,top_m,note\nP1,1.5,\n"
    assert findings.errors == findings.warnings == []


@pytest.mark.parametrize(
    ("content", "row", "message"),
    [
        ("pile\nP1\nSäge\n".encode("cp1252"), 3, "not UTF-8"),
        ("pile\nP1\n".encode("utf-16"), 1, "not UTF-8"),
        ("pile\nP1\n".encode("utf-16-le"), 1, "not UTF-8"),
        ("pile;top_m\nP1;1,5\n", None, "not separated by commas"),
        ("pile\ttop_m\nP1\t1.5\n", None, "not separated by commas"),
        ("pile,top_m\nP1,1,5\nP2,2\nP3,2,5\n", 2, "more cells than the header (also: 4)"),
        ("pile,top_m,note\nP1,1,5,\n", 2, "more cells"),
        ('pile,top_m\nP1,"1,5"\n', 2, "'1,5' is not a number"),
        ("Piles in 2027\npile,top_m\nP1,1.5\n", 2, "more cells"),
        ("Piles,2027\npile,top_m\nP1,1.5\n", None, "none of this table's columns"),
        ('pile,top_m\nP1,1\n"P2,2\nP3,3\n', 3, "quoting"),
        ("pile,Pile\nP1,P2\n", None, "two columns"),
        ("\npile,top_m\n\nP1,high\n", 4, "not a number"),
    ],
)
def test_a_doubtful_file_gets_one_clear_refusal(tmp_path, content, row, message):
    (problem,) = read(tmp_path, content)[1].errors
    assert (problem.source, problem.row) == ("piles.csv", row)
    assert message in problem.message


def test_a_workbook_is_refused_and_not_passed_over(tmp_path):
    (problem,) = read(tmp_path, b"PK", "piles.xlsx")[1].errors
    assert str(problem) == "piles.xlsx: this format is not read. Save it as piles.csv."


@pytest.mark.parametrize("name", ["pile.csv", "piles.csv.csv", "piles.csv.txt", "pile.xlsx"])
def test_a_misnamed_file_gets_a_warning(tmp_path, name):
    (warning,) = read(tmp_path, "pile\nP1\n", name)[1].warnings
    assert str(warning) == f"{name}: this file is not read. Did you mean piles.csv?"


def test_written_text_reads_back(tmp_path):
    given = pd.DataFrame({"pile": ['a,"b"', "c\nd"], "top_m": [0.1 + 0.2, 1e-9], "own": ["e\rf", "g"]})
    frame, _ = read(tmp_path, csv_text(given))
    assert frame[list(given)].to_dict("list") == given.to_dict("list")
