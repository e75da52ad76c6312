"""A plan for people: figures, a page, a workbook and map layers."""
