"""The examples that users ask for by name."""

from typing import Any

from optiwood.errors import InputError, Problem
from optiwood.examples import decades
from optiwood.examples.forest import Size, generate
from optiwood.tables.words import suggest
from optiwood.tactical.case.case import Case

SITES = {"tiny": 12, "small": 40, "karelia": 198, "region": 1000, "holding": 3000}
NAMES = (*SITES, *decades.REGIONS)


def example(name: str, *, seed: int = 0) -> Any:
    """A synthetic case, of the planner that the name belongs to. docs/commands.md lists the names."""
    if name not in NAMES:
        mend = suggest(name, NAMES, f"The examples are {', '.join(NAMES)}.")
        raise InputError([Problem("example", f"there is no example {name!r}", mend)])
    if seed < 0:
        raise InputError([Problem("example", f"seed is {seed}", "Give a whole number from 0.")])
    if name in decades.REGIONS:
        from optiwood import strategic

        return strategic.Case(**decades.generate(decades.REGIONS[name], seed))
    return Case(**generate(Size.of(SITES[name]), seed))
