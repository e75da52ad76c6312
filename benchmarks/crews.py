"""Times the crew scheduler, beside crews that stay put and a compact MIP: python -m benchmarks.crews."""

from collections.abc import Iterator
from typing import Any

import optiwood as ow
from benchmarks.steps import cost, print_table, serve, step

# The example, its setting for strategies, the gap and the seconds asked for, and the number of seeds.
RUNS = (
    ("crews-weeks", "any", 0.01, 30, 3),
    ("crews-weeks", "complementary", 0.05, 120, 2),
    ("crews-weeks", "one", 0.05, 120, 2),
    ("crews-year", "any", 0.001, 30, 3),
    ("tight-year", "any", 0.01, 120, 1),
)
MIP_SECONDS = 60


def make(name: str, strategies: str, seed: str) -> Any:
    """`tight-year` has the year's size and the market of the weeks."""
    from optiwood.examples.weeks import SIZES, generate

    size = SIZES.get(name) or SIZES["crews-year"]._replace(strategies=3, is_coarse=False)
    tables = generate(size, int(seed))
    return ow.crews.Case(**tables | {"settings": tables["settings"] | {"strategies": strategies}})


def ours(name: str, strategies: str, seed: str, gap: str, seconds: str) -> dict[str, Any]:
    return ow.crews.solve(make(name, strategies, seed), gap=float(gap), time_limit=float(seconds), workers=2).summary


def mip(name: str, strategies: str, seed: str, gap: str) -> dict[str, Any]:
    """Building it is not counted."""
    from tests.oracle.crews import best_objective

    objective, _, seconds = best_objective(make(name, strategies, seed), float(gap), MIP_SECONDS)
    return {"objective": objective, "solving": seconds}


def rows() -> Iterator[list[str]]:
    step(ours, "crews-small", "any", 0, 0.5, 10)  # So that no run pays for compiling.
    for name, strategies, gap, seconds, seeds in RUNS:
        for seed in range(seeds):
            run, rival = step(ours, name, strategies, seed, gap, seconds), ""
            if seed == 0:
                whole = step(mip, name, strategies, seed, gap)
                change = whole["objective"] / run["objective"] - 1
                rival = f"{f'{change:+.2%}' if change > -1 else 'no plan'} in {whole['solving']:.0f} s"
            gain = run["objective"] / run["stay_put"]["objective"] - 1
            yield [
                f"{name}, {strategies}",
                str(seed),
                f"{gap:.1%}",
                f"{run['gap']:.2%}",
                *cost(run),
                f"{gain:+.1%}",
                rival,
            ]


def main() -> None:
    print_table(("case", "seed", "asked", "gap", "process", "memory", "against staying put", "the MIP"), rows())


if __name__ == "__main__":
    serve(main)
