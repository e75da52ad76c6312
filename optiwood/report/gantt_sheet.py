"""A calendar as a sheet, with a row for each machine and a narrow column for each day."""

from datetime import date
from typing import Any

import pandas as pd

from optiwood.fleet.calendar import Calendar

_FILLS = ("#9CCBE8", "#D3E7F5")
_SECOND = pd.Timedelta(seconds=1)


def write_gantt(book: Any, calendar: Calendar, first: date, last: date) -> None:
    """Each job is named on its first day."""
    sheet, days = book.add_worksheet("gantt"), pd.date_range(first, last)
    bold, small = book.add_format({"bold": True}), book.add_format({"font_size": 7, "align": "center"})
    fills = [book.add_format({"bg_color": fill, "font_size": 9}) for fill in _FILLS]
    sheet.hide_gridlines(2)
    sheet.freeze_panes(2, 1)
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, len(days), 2)
    sheet.set_landscape()
    sheet.repeat_columns(0)
    sheet.write_string(0, 0, "Machine", bold)
    for column, day in enumerate(days, 1):
        sheet.write_number(1, column, day.day, small)
        if day.day == 1 or column == 1:
            sheet.write_string(0, column, f"{day:%b %Y}", bold)
    for row, (machine, jobs) in enumerate(calendar.jobs.groupby("machine", sort=False), 2):
        sheet.write_string(row, 0, machine)
        labels: dict[int, list[str]] = {}
        for number, job in enumerate(jobs.sort_values("start").itertuples()):
            since, until = ((time.date() - first).days + 1 for time in (job.start, job.end - _SECOND))
            for column in range(since + 1, until + 1):
                sheet.write_blank(row, column, None, fills[number % 2])
            labels.setdefault(since, []).append(job.site)
            sheet.write_string(row, since, ", ".join(labels[since]), fills[number % 2])
