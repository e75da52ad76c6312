from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from optiwood.tables.cells import BadCellError, parse_cell
from optiwood.tables.schema import Column, Kind

DAY = date(2027, 3, 1)


@pytest.mark.parametrize(
    ("kind", "cell", "value"),
    [
        (Kind.TEXT, " 0042 ", "0042"),
        (Kind.TEXT, 42.0, "42"),
        (Kind.TEXT, "Sa\N{COMBINING DIAERESIS}ge\N{NO-BREAK SPACE}1", "Säge 1"),
        (Kind.NUMBER, "1.5E3", 1500),
        (Kind.NUMBER, Decimal("-0.25"), -0.25),
        (Kind.INTEGER, "3.0", 3),
        (Kind.FLAG, "YES", True),
        (Kind.FLAG, "1.0", True),
        (Kind.FLAG, np.False_, False),
        (Kind.DATE, "2027-03-01 00:00:00", DAY),
        (Kind.DATE, "2027-03-01T00:00:00+02:00", DAY),
        (Kind.DATE, np.datetime64("2027-03-01"), DAY),
        (Kind.DATE, pd.Timestamp("2027-03-01", tz="Asia/Tokyo"), DAY),
    ],
)
def test_a_cell_is_read(kind, cell, value):
    assert parse_cell(cell, Column("x", kind, "")) == value


@pytest.mark.parametrize(
    ("kind", "cells", "message"),
    [
        (Kind.NUMBER, ["1,5", "1 000", "1_000", "NaN", "inf", True, Fraction(1, 2), np.timedelta64(1, "D")], "not a n"),
        (Kind.NUMBER, [np.inf, "1e400"], "too large"),
        (Kind.INTEGER, [1.5], "not a whole number"),
        (Kind.FLAG, [2, "maybe"], "neither yes nor no"),
        (Kind.DATE, ["01/03/2027", "1.3.2027", 46447, "20270301"], "not a date"),
        (Kind.DATE, ["2027-02-29"], "no such day"),
        (Kind.DATE, [pd.Timestamp("2027-02-28 22:00", tz="UTC")], "time of day"),
    ],
)
def test_a_doubtful_cell_is_refused(kind, cells, message):
    for cell in cells:
        with pytest.raises(BadCellError, match=message):
            parse_cell(cell, Column("x", kind, ""))


@pytest.mark.parametrize("blank", ["", " ", None, np.nan, pd.NA, pd.NaT])
def test_a_blank_takes_the_default_unless_required(blank):
    assert parse_cell(blank, Column("x", Kind.NUMBER, "", default=5)) == 5
    with pytest.raises(BadCellError, match="blank"):
        parse_cell(blank, Column("x", Kind.NUMBER, "", required=True))


def test_limits_hold_at_their_edges():
    hours = Column("x", Kind.NUMBER, "", above=0, at_most=24)
    assert parse_cell("24", hours) == 24
    for cell in ("0", "24.01"):
        with pytest.raises(BadCellError, match="above"):
            parse_cell(cell, hours)
