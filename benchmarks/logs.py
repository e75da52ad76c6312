"""Times bucking, and procurement beside a MIP over every pattern: python -m benchmarks.logs."""

import time
from collections.abc import Iterator
from typing import Any

import optiwood as ow
from benchmarks.steps import print_table, serve, step

STEMS, MIP_SECONDS, SEEDS = 20_000, 60, range(3)
SIZES = ((10, 4, 5, 0.001), (6, 6, 5, 0.001), (100, 10, 10, 0.01))


def buck(step_cm: str) -> dict[str, Any]:
    from optiwood.examples.logs import tree_list

    ow.bucking.solve(ow.example("stems"))  # So that no run pays for compiling.
    tables, began = tree_list(STEMS // (10 if step_cm == "1" else 1), 0), time.perf_counter()
    ow.bucking.solve(ow.bucking.Case(**tables), step_cm=int(step_cm))
    return {"rate": len(tables["stems"]) / (time.perf_counter() - began)}


def procure(method: str, gap: str, *size: str) -> dict[str, Any]:
    """Both methods get the same case, with its reach and volumes given outright."""
    from optiwood.examples.logs import stands
    from tests.oracle.enumerated import given_outright, least_cost

    tables = given_outright(stands(*map(int, size)))
    if method == "mip":
        cost, bound, seconds = least_cost(tables, float(gap), MIP_SECONDS)
        return {"gap": cost / bound - 1 if bound > 0 else 1, "solving": seconds}
    ow.procurement.solve(ow.procurement.Case(**stands(2, 2, 1, 0)))
    plan = ow.procurement.solve(ow.procurement.Case(**tables), gap=float(gap), time_limit=60)
    return {"gap": plan.gap, "solving": plan.summary["seconds"]}


def procurements() -> Iterator[list[str]]:
    for *size, gap in SIZES:
        for seed in SEEDS:
            ours = step(procure, "ours", gap, *size, seed)
            row = [
                ", ".join(map(str, size)),
                f"{ours['solving']:.1f} s",
                f"{ours['gap']:.2%}",
                f"{ours['peak_mb']:.0f} MB",
            ]
            mip = step(procure, "mip", gap, *size, seed) if size[0] <= 10 else None
            yield row + ([f"{mip['solving'] / ours['solving']:.0f}×", f"{mip['gap']:.2%}"] if mip else ["", ""])


def main() -> None:
    print_table(("step", "stems a second"), ([f"{cm} cm", f"{step(buck, cm)['rate']:,.0f}"] for cm in (10, 1)))
    print_table(("stands, log types, mills", "time", "gap", "memory", "the MIP's time", "its gap"), procurements())


if __name__ == "__main__":
    serve(main)
