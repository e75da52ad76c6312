"""The table `columns`."""

import pytest

from tests.tables.piles import only, read

EXPORT = "Выгрузка из учёта\n\nШтабель;Высота, м;note;Отметка\n0042;1,5;чужое;своё\n"
COLUMNS = """table;column;header;source
piles;pile;Штабель;Штабели.csv
piles;top_m;высота м
piles;;note
piles;note;Отметка
"""


def test_an_export_is_read_as_it_is(tmp_path):
    others = {"columns.csv": COLUMNS.encode("cp1251")}
    piles, findings = read(tmp_path, EXPORT.encode("cp1251"), "Штабели.csv", others=others, encoding="cp1251")
    assert piles == {"pile": ["0042"], "top_m": [1.5], "note": ["своё"]}
    assert findings.errors == findings.warnings == []


@pytest.mark.parametrize(
    ("old", "new", "spot", "words"),
    [
        ("1,5", "много", ("Штабели.csv", 4, "Высота, м"), "not a number"),
        ("Высота, м", "Высота", ("columns.csv", 3, "header"), "Did you mean 'Высота'?"),
        ("piles;top_m", "piles;top", ("columns.csv", 3, "column"), "Did you mean 'top_m'?"),
        ("piles;top_m", "pile;top_m", ("columns.csv", 3, "table"), "Did you mean 'piles'?"),
        ("piles;top_m;высота м", "piles;top_m;Штабель", ("columns.csv", 3, "header"), "already in row 2"),
        ("piles;;note\n", "", ("Штабели.csv", None, "Отметка"), "two columns"),
        ("Штабели.csv", "Склад", (None, None, None), "no file, sheet or layer 'Склад'"),
    ],
)
def test_a_mistake_is_named_in_the_users_terms(tmp_path, old, new, spot, words):
    others = {"columns.csv": COLUMNS.replace(old, new)}
    problem = only(read(tmp_path, EXPORT.replace(old, new), "Штабели.csv", others=others)[1].errors)
    assert (problem.source, problem.row, problem.column) == spot
    assert words in str(problem)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("table,field,header\npiles,top_m,Height\n", "column column: the column is missing"),
        ("table,column,header\nlog_stacks,top_m,Height\n", "the case has no table log_stacks"),
        ("table,source\nlog_stacks,piles_2026.xlsx\n", "piles_2026.csv: this is not read"),
    ],
)
def test_a_slip_that_would_drop_data_is_an_error(tmp_path, columns, words):
    others = {"columns.csv": columns, "piles_2026.csv": "pile\nstale\n"}
    assert words in str(only(read(tmp_path, "pile,Height\nA,1\n", others=others)[1].errors))
