"""The state of a branch-and-bound search, shared by its workers: open nodes, the record and the bound."""

import heapq
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Generic

from optiwood.engine.problem import Mix, R, Relaxation
from optiwood.engine.tolerances import NO_BETTER

# Past this many waiting nodes, new ones keep their parent's duals but not its columns, which would fill the memory.
_WARM_NODES = 2000


@dataclass(eq=False)
class Node(Generic[R]):
    restriction: R
    bound: float
    depth: int
    start: Relaxation | None


def relative_gap(bound: float, value: float) -> float:
    return max(bound - value, 0) / max(abs(bound), 1) if math.isfinite(bound) else math.inf


class Tree(Generic[R]):
    """Every solution better than the record lies under a waiting, a running or a closed node.

    A node that is closed for any reason leaves its bound behind, so the tree's bound holds under every limit.
    """

    def __init__(self, root: Node[R]) -> None:
        self.record: Mix | None = None
        self.node_count = 0
        self.ceiling = math.inf
        """A bound that was proven outside the tree. A record above it shows that it was wrong."""
        self._lock = threading.Lock()
        self._order = count()
        self._waiting: list[tuple[float, int, Node[R]]] = [(-root.bound, 0, root)]
        self._running: set[Node[R]] = set()
        self._closed_bound = -math.inf

    @property
    def value(self) -> float:
        return self.record.value if self.record else -math.inf

    @property
    def bound(self) -> float:
        with self._lock:
            waiting = -self._waiting[0][0] if self._waiting else -math.inf
            of_nodes = max(waiting, self._closed_bound, *(node.bound for node in self._running))
            is_refuted = self.value - self.ceiling > NO_BETTER * abs(self.value)
            return max(of_nodes if is_refuted else min(of_nodes, self.ceiling), self.value)

    @property
    def is_exhausted(self) -> bool:
        with self._lock:
            return not self._waiting and not self._running

    def can_improve(self, bound: float) -> bool:
        return bound > -math.inf and relative_gap(bound, self.value) > NO_BETTER

    def offer(self, solution: Mix) -> bool:
        """Keep the solution if it is a new record."""
        with self._lock:
            if solution.value <= self.value:
                return False
            self.record = solution
            return True

    def take(self) -> Node[R] | None:
        """The waiting node with the best bound. It counts as running until it is closed or split."""
        with self._lock:
            if not self._waiting:
                return None
            node = heapq.heappop(self._waiting)[2]
            self._running.add(node)
            self.node_count += 1
            return node

    def close(self, node: Node[R]) -> None:
        with self._lock:
            self._running.remove(node)
            self._closed_bound = max(self._closed_bound, node.bound)

    def split(self, node: Node[R], children: Sequence[R], start: Relaxation | None) -> None:
        with self._lock:
            self._running.remove(node)
            if start and len(self._waiting) > _WARM_NODES:
                start = replace(start, mix=None)
            for restriction in children:
                # Among equal bounds the newest goes first, so that a flat tree is searched depth first.
                child = Node(restriction, node.bound, node.depth + 1, start)
                heapq.heappush(self._waiting, (-node.bound, -next(self._order), child))
