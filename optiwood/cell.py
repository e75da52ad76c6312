"""Progress in a notebook's cell."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from optiwood.options import Progress


@contextmanager
def cell_progress() -> Iterator[Callable[[Progress], None]]:
    """One line that is rewritten as the solve goes, and taken away at its end. Outside a notebook, nothing."""
    ipython: Any = sys.modules.get("IPython")
    handles: list[Any] = []

    def show(progress: Progress) -> None:
        if getattr(ipython and ipython.get_ipython(), "kernel", None) is None:
            return
        if handles:
            handles[0].update({"text/plain": str(progress)}, raw=True)
        else:
            handles.append(ipython.display.display({"text/plain": str(progress)}, raw=True, display_id=True))

    try:
        yield show
    finally:
        for handle in handles:
            handle.update({"text/plain": ""}, raw=True)
