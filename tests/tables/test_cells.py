from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from optiwood.tables.cells.cell import BadCellError, parse_cell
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
        (Kind.TEXT, "\u200bNA\0", "NA"),
        (Kind.NUMBER, Decimal("1.250"), 1.25),
        (Kind.NUMBER, np.float32(0.1), 0.1),
        *(
            (Kind.NUMBER, cell, 1234.5)
            for cell in ("1234,5", "1 234,5", "1\u202f234.5", "1,234.5", "1.234,5", "1'234.5")
        ),
        *((Kind.NUMBER, cell, 0.125) for cell in ("0,125", "0.125", ",125", "1,25E-1")),
        *((Kind.NUMBER, cell, -1234567) for cell in ("-1,234,567", "-1.234.567", "\N{MINUS SIGN}1\xa0234\xa0567")),
        (Kind.NUMBER, "1234,567", 1234.567),
        *((Kind.FLAG, cell, True) for cell in ("Да", "ИСТИНА", "kyllä", "TOSI", "Oui", "VRAI", "x", "Y", "1,0")),
        *((Kind.FLAG, cell, False) for cell in ("нет", "ЛОЖЬ", "Ei", "EPÄTOSI", "non", "FAUX", "N", "0")),
        *((Kind.DATE, cell, DAY) for cell in ("01.03.2027", "1.3.2027", "01.03.27", "1.3.2027 0.00", "01.03.2027 г.")),
        *((Kind.DATE, cell, DAY) for cell in ("2027/03/01", "20270301", 46447, 46447.0, "46447", "2027-3-1")),
        *((Kind.DATE, cell, DAY) for cell in ("1-Mar-27", "March 1, 2027", "1er mars 2027", "1. maaliskuuta 2027")),
        *((Kind.DATE, cell, date(2027, 3, 31)) for cell in ("31/03/2027", "3/31/27 12:00:00 AM", "31 марта 2027")),
        (Kind.DATE, "5. marraskuuta 2027", date(2027, 11, 5)),
        (Kind.DATE, "03/03/2027", date(2027, 3, 3)),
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
        (
            Kind.NUMBER,
            [
                "1 00",
                "1,2,3",
                "5 m3",
                "1.2.3,4",
                "1 234,567.8",
                "1_000",
                "NaN",
                "inf",
                True,
                Fraction(1, 2),
                np.timedelta64(1, "D"),
            ],
            "not a n",
        ),
        (Kind.NUMBER, [np.inf, "1e400"], "too large"),
        (Kind.INTEGER, [1.5], "not a whole number"),
        (Kind.FLAG, [2, "maybe"], "neither yes nor no"),
        (Kind.NUMBER, ["1,250", "12.500"], "nothing settles"),
        (Kind.NUMBER, [DAY], "a date, not a number"),
        (Kind.TEXT, ["#N/A", "#REF!", "#ССЫЛКА!", "#DIV/0!", "#NOM?", "Err:502"], "holds the error"),
        (Kind.DATE, ["01/03/2027", "1-3-2027", "1/3/27"], "nothing settles"),
        (Kind.DATE, [2027, "March 2027", "27-03-01", 46447.5, "1 Marzo", "01.03.2027 14:00"], "not a date"),
        (Kind.DATE, ["20270-03-01", "01.03.20270", "0207-03-01", date(1899, 12, 30)], "in the year"),
        (Kind.DATE, ["2027-02-29", "03.31.2027", "31/31/2027"], "no such day"),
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
