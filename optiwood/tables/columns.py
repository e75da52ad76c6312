"""Short ways to describe a column."""

from functools import partial

from optiwood.tables.schema import Column, Kind

text = partial(Column, kind=Kind.TEXT)
day = partial(Column, kind=Kind.DATE)
flag = partial(Column, kind=Kind.FLAG, default=False)
whole = partial(Column, kind=Kind.INTEGER)
number = partial(Column, kind=Kind.NUMBER)
amount = partial(number, at_least=0)
volume = partial(amount, unit="m³")
