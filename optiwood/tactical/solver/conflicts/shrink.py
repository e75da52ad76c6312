"""From a set that cannot hold to a small one that still cannot."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from optiwood.engine.stop import Stop, Stopped

T = TypeVar("T")


def shrink(items: Sequence[T], fails: Callable[[list[T]], bool], stop: Stop) -> list[T]:
    """Drop ever smaller batches for as long as the rest fails. Given time, every item that is left is needed.

    A test that cannot tell raises Stopped, and its batch stays.
    """
    kept, size = list(items), len(items)
    while size > 1 and not stop.due:
        at, size = 0, (size + 1) // 2
        while at < len(kept) and not stop.due:
            rest, is_spare = kept[:at] + kept[at + size :], False
            with suppress(Stopped):
                is_spare = fails(rest)
            kept, at = (rest, at) if is_spare else (kept, at + size)
    return kept
