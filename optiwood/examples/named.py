"""The examples that users ask for by name."""

from optiwood.errors import InputError, Problem
from optiwood.examples.forest import Size, generate
from optiwood.tables.words import suggest
from optiwood.tactical.case.case import Case

SITES = {"tiny": 12, "small": 40, "karelia": 198, "region": 1000, "holding": 3000}


def example(name: str, *, seed: int = 0) -> Case:
    """A synthetic case: `tiny`, `small`, `karelia`, `region` or `holding`, from 12 sites to 3,000."""
    if name not in SITES:
        mend = suggest(name, SITES, f"The examples are {', '.join(SITES)}.")
        raise InputError([Problem("example", f"there is no example {name!r}", mend)])
    if seed < 0:
        raise InputError([Problem("example", f"seed is {seed}", "Give a whole number from 0.")])
    return Case(**generate(Size.of(SITES[name]), seed))
