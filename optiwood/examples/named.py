"""The examples that users ask for by name."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from optiwood.errors import InputError, Problem
from optiwood.examples import decades, forest, logs, weeks
from optiwood.tables.words import suggest

SITES = {"tiny": 12, "small": 40, "karelia": 198, "region": 1000, "holding": 3000}
_EXAMPLES: dict[str, tuple[str, Callable[[int], dict[str, Any]]]] = {
    **{name: ("optiwood", partial(forest.generate, forest.Size.of(sites))) for name, sites in SITES.items()},
    **{name: ("optiwood.strategic", partial(decades.generate, own)) for name, own in decades.REGIONS.items()},
    **{name: ("optiwood.crews", partial(weeks.generate, own)) for name, own in weeks.SIZES.items()},
    "stems": ("optiwood.bucking", partial(logs.tree_list, 200)),
    "procurement": ("optiwood.procurement", partial(logs.stands, 10, 4, 5)),
    "procurement-large": ("optiwood.procurement", partial(logs.stands, 100, 10, 10)),
}


def example(name: str, *, seed: int = 0) -> Any:
    """A synthetic case, of the planner that the name belongs to. docs/commands.md lists the names."""
    if name not in _EXAMPLES:
        mend = suggest(name, _EXAMPLES, f"The examples are {', '.join(_EXAMPLES)}.")
        raise InputError([Problem("example", f"there is no example {name!r}", mend)])
    if seed < 0:
        raise InputError([Problem("example", f"seed is {seed}", "Give a whole number from 0.")])
    package, generate = _EXAMPLES[name]
    return import_module(package).Case(**generate(seed))
