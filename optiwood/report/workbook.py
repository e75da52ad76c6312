"""plan.xlsx."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import pandas as pd
import xlsxwriter

from optiwood.report.gantt_sheet import write_gantt
from optiwood.report.headlines import Headlines
from optiwood.report.listings import Listing
from optiwood.report.study import Study

_SHEET_ROWS = 1_048_575
_FORMS = {
    "text": "@",
    "flag": "@",
    "date": "yyyy-mm-dd",
    "moment": "yyyy-mm-dd hh:mm",
    "share": "0.0%",
    "whole": "#,##0",
    "decimal": "#,##0.00",
    "fine_share": "0.00%",
}
_DARK = "#2F5D3A"
_NOTES = (
    "Cells show rounded figures and hold the exact ones.",
    "A site's margin is its part of the profit, with machine costs and stored wood shared by volume.",
    "Shadow prices are estimates from the relaxation, good for small changes.",
    "The sheet 'cannot pay' lists the sites that make a loss under any plan, even with the best orders to themselves.",
)


def workbook_bytes(study: Study, listings: Mapping[str, Listing]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": "Harvest plan", "created": datetime(2000, 1, 1)})
        writer = _Writer(book)
        writer.summary(study)
        for name, listing in listings.items():
            for part, first in enumerate(range(0, max(len(listing.frame), 1), _SHEET_ROWS), 1):
                title = name.replace("_", " ") + f" {part}" * (part > 1)
                writer.table(title, listing, listing.frame[first : first + _SHEET_ROWS])
        if study.calendar:
            write_gantt(book, study.calendar, study.case.settings["start"], study.case.settings["end"])
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._forms = {
            form: book.add_format({"num_format": code, "indent": int(code == "@")}) for form, code in _FORMS.items()
        }
        header = {"bold": True, "bg_color": _DARK, "font_color": "white", "text_wrap": True, "valign": "top"}
        self._header, self._right_header = book.add_format(header), book.add_format(header | {"align": "right"})

    def summary(self, study: Study) -> None:
        sheet, head, money = self._book.add_worksheet("summary"), Headlines.of(study), study.currency
        rows = [
            ("Profit", head.profit, "whole", money),
            ("Revenue", head.revenue, "whole", money),
            ("Costs", head.costs, "whole", money),
            ("Profit per m³ cut", head.profit / head.volume_m3 if head.volume_m3 else None, "decimal", money),
            ("Gap", head.gap, "fine_share", f"at most below {head.best}"),
            ("Bound on the profit", study.plan.profit_bound, "whole", money),
            ("Volume cut", head.volume_m3, "whole", "m³"),
            ("Sites cut", head.sites_cut, "whole", f"of {len(study.sites):,}"),
            ("Contracts filled", head.contracts_filled, "whole", f"of {head.contracts:,}"),
            ("Contracts short by", head.contract_short_m3, "whole", "m³"),
            ("First day", study.case.settings["start"], "date", ""),
            ("Last day", study.case.settings["end"], "date", ""),
        ]
        if study.calendar:
            figures = study.calendar.summary
            rows += [
                ("Profit as scheduled", study.calendar.profit, "whole", money),
                ("Volume scheduled", figures["scheduled_m3"], "whole", "m³"),
                ("In the planned periods", figures["on_time_m3"], "whole", "m³"),
                ("Relocation", figures["relocation_hours"], "decimal", "h"),
                ("Fleet utilisation", figures["utilisation"], "share", ""),
            ]
        sheet.hide_gridlines(2)
        sheet.set_column(0, 1, 22)
        sheet.set_column(2, 2, 52, self._book.add_format({"indent": 1}))
        sheet.write_row(0, 0, ("Harvest plan", "", ""), self._header)
        sheet.freeze_panes(1, 0)
        for row, (label, value, form, unit) in enumerate(rows, 1):
            sheet.write_string(row, 0, label)
            self._write(sheet, row, 1, value, form)
            sheet.write_string(row, 2, unit)
        sheet.write_column(len(rows) + 2, 0, [*head.cautions, *_NOTES])
        sheet.fit_to_pages(1, 0)

    def table(self, title: str, listing: Listing, frame: pd.DataFrame) -> None:
        sheet = self._book.add_worksheet(title)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(frame), len(listing.fields) - 1)
        sheet.ignore_errors({"number_stored_as_text": f"A1:Z{_SHEET_ROWS + 1}"})
        sheet.set_row(0, 32)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.print_area(0, 0, len(frame), len(frame.columns.difference(["why"])) - 1)
        for at, (field, (_, values)) in enumerate(zip(listing.fields, frame.items(), strict=True)):
            heading = f"{field.label}, {field.unit}" if field.unit else field.label
            longest = values.dropna().astype(str).str.len().max() if field.form == "text" and values.count() else 14
            sheet.set_column(at, at, min(max(longest, len(heading) / 2 + 3, 10) + 3, 80))
            sheet.write_string(0, at, heading, self._header if _FORMS[field.form] == "@" else self._right_header)
            for row, cell in enumerate(values.astype(object).where(values.notna(), None).tolist(), 1):
                self._write(sheet, row, at, cell, field.form)

    def _write(self, sheet: Any, row: int, at: int, cell: Any, form: str) -> None:
        """Text is never taken for a formula or a link."""
        if isinstance(cell, str | bool):
            sheet.write_string(row, at, cell if isinstance(cell, str) else "yes" if cell else "no", self._forms[form])
        elif isinstance(cell, date):
            sheet.write_datetime(row, at, cell, self._forms[form])
        elif cell is not None:
            sheet.write_number(row, at, cell, self._forms[form])
