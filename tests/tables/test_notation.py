"""Numbers and dates that can be read in two ways."""

import pytest

from tests.tables.piles import only, read


@pytest.mark.parametrize(
    ("content", "top_m"),
    [
        pytest.param("pile;top_m\nA;1,250\nB;2,5\n", 1.25, id="a decimal comma in the column"),
        pytest.param("pile;top_m;foot_m\nA;1,250;0,5\n", 1.25, id="a decimal comma in the table"),
        pytest.param('pile,top_m\nA,"1,250"\nB,"1,250.5"\n', 1250, id="a thousands comma"),
        pytest.param("pile;top_m\nA;1.250\nB;1.250.000\n", 1250, id="a thousands point"),
        pytest.param("pile;top_m\nA;1.250\nB;2.5\n", 1.25, id="a decimal point"),
        pytest.param("pile,top_m\nA,1.250\n", 1.25, id="commas between the columns"),
    ],
)
def test_the_table_settles_a_number(tmp_path, content, top_m):
    piles, findings = read(tmp_path, content)
    assert piles["top_m"][0] == top_m
    assert findings.errors == findings.warnings == []


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        pytest.param("pile;top_m\nA;1,250\nB;3,750\n", 1250, 1.25, id="a comma alone"),
        pytest.param('pile,top_m\nA,"1,250"\nB,2.5\n', 1250, 1.25, id="a comma typed among points"),
        pytest.param("pile;top_m\nA;1.250\n", 1.25, 1250, id="a point alone"),
        pytest.param("pile;top_m\nA;1.250\nB;2,5\n", 1.25, 1250, id="a point typed among commas"),
        pytest.param("pile;top_m\nA;1,250\nB;2,5\nC;1,250.5\n", 1250, 1.25, id="evidence both ways"),
    ],
)
def test_only_the_setting_settles_an_ambiguous_number(tmp_path, content, as_point, as_comma):
    problem = only(read(tmp_path, content)[1].errors)
    assert (problem.row, problem.column) == (2, "top_m")
    assert f"set decimal_mark to point for {as_point} or comma for {as_comma}" in problem.mend
    for mark, top_m in (("point", as_point), ("Comma", as_comma)):
        piles, findings = read(tmp_path, content, decimal_mark=mark)
        assert (piles["top_m"][0], findings.errors, findings.warnings) == (top_m, [], [])


@pytest.mark.parametrize(("other", "day"), [("31/03/2027", "2027-04-03"), ("03/31/2027", "2027-03-04")])
def test_the_column_or_another_table_settles_a_date(tmp_path, other, day):
    piles, findings = read(tmp_path, f"pile,day\nA,03/04/2027\nB,{other}\n")
    assert (piles["day"], findings.warnings) == ([day, "2027-03-31"], [])
    piles, findings = read(tmp_path, "pile,day\nA,03/04/2027\n", others={"log_stacks.csv": f"pile;day\nS;{other}\n"})
    assert piles["day"] == [day]
    assert f"is read as {day}, like '{other}' in log_stacks.csv" in only(findings.warnings).message


def test_only_the_setting_settles_an_ambiguous_date(tmp_path):
    content = "pile,day\nA,03/04/2027\nB,31.03.2027\nC,2027-03-31\n"
    assert "day_first for 2027-04-03 or month_first for 2027-03-04" in only(read(tmp_path, content)[1].errors).mend
    assert read(tmp_path, date_order="day first")[0]["day"][0] == "2027-04-03"
    assert read(tmp_path, date_order="month_first")[0]["day"][0] == "2027-03-04"
    assert "day_first and month_first" in str(read(tmp_path, date_order="finnish")[1].errors)


def test_a_file_of_another_kind_settles_no_number(tmp_path):
    others = {"log_stacks.csv": "pile,top_m\nS,2.5\n"}
    assert "nothing settles" in only(read(tmp_path, "pile;top_m\nA;1.250\n", others=others)[1].errors).message


@pytest.mark.parametrize(("rest", "top_m", "words"), [("B,2.5\n", 1.25, "against the"), ("", 1250, "by the")])
def test_a_setting_that_is_at_odds_with_a_file_gets_a_warning(tmp_path, rest, top_m, words):
    piles, findings = read(tmp_path, f"pile,top_m\nA,1.250\n{rest}", decimal_mark="comma")
    assert piles["top_m"][0] == top_m
    assert f"{words} setting decimal_mark" in only(findings.warnings).message
