"""Measures how reading and validating grow with a case, in each of its forms: python -m benchmarks.reading."""

import argparse
import json
import logging
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.run import measure

FORMS = {"plain CSV": "plain", "CSV with `;` and decimal commas": "local", "workbook": "case.xlsx"}
COPIED = ("sites", "site_volumes", "site_windows", "adjacency", "customers", "orders", "storages", "roads", "nodes")
IDS = ("site", "requires", "neighbour", "customer", "order", "storage", "road", "node", "from_node", "to_node")
SHEET_ROWS = 2**20


def copied(case: Any, copies: int) -> dict[str, Any]:
    """The same forest several times over, each copy with ids of its own."""
    import pandas as pd

    tables = {}
    for name in COPIED:
        frame = getattr(case, name)
        parts = [frame.assign(**{c: frame[c] + f"-{copy}" for c in IDS if c in frame}) for copy in range(copies)]
        tables[name] = pd.concat(parts, ignore_index=True)
    return tables | {"machines": case.machines.assign(node=case.machines["node"] + "-0")}


def write(folder: Path, copies: int) -> dict[str, int]:
    import optiwood as ow

    case = ow.example("holding")
    case = case.replace(**copied(case, copies))
    case.write(folder / "plain")
    if len(case.site_volumes) < SHEET_ROWS:
        case.write(folder / "case.xlsx")
    shutil.copytree(folder / "plain", folder / "local")
    for name in COPIED:
        frame = getattr(case, name)
        frame.to_csv(folder / f"local/{name}.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    return {"sites": len(case.sites), "rows": sum(len(getattr(case, name)) for name in COPIED)}


def read(path: Path) -> dict[str, float]:
    from optiwood import read_case

    began = time.perf_counter()
    read_case(path)
    return {"read": time.perf_counter() - began}


def compare(sizes: list[int]) -> None:
    print("| sites | rows | form | read and validate | per row, against the first | peak memory |\n" + "|---" * 6 + "|")
    first: dict[str, float] = {}
    for copies in sizes:
        with tempfile.TemporaryDirectory() as folder:
            size = measure("reading", "--write", folder, "--copies", copies)
            for form, name in FORMS.items():
                if Path(folder, name).exists():
                    run = measure("reading", "--read", Path(folder, name))
                    ratio = run["read"] / size["rows"] / first.setdefault(form, run["read"] / size["rows"])
                    figures = f"{run['read']:.1f} s | {ratio:.2f}× | {run['peak_mb']:,.0f} MB"
                    print(f"| {size['sites']:,} | {size['rows']:,} | {form} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 3, 10], help="of the example holding")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="only write the first size's forms")
    parser.add_argument("--read", type=Path, metavar="CASE", help="only time this case")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if options.write:
        print(json.dumps(write(options.write, options.copies[0])))
    elif options.read:
        print(json.dumps(read(options.read)))
    else:
        compare(options.copies)


if __name__ == "__main__":
    main()
