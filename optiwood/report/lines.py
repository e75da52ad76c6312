"""Many lines in two arrays."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats, Ints


class Lines(NamedTuple):
    """Line i has the points from `start[i]` up to `start[i + 1]`. A point that is not known is NaN."""

    points: Floats
    start: Ints

    @classmethod
    def straight(cls, one: Floats, other: Floats) -> "Lines":
        return cls(np.stack([one, other], axis=1).reshape(-1, 2), np.arange(len(one) + 1) * 2)

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    @property
    def is_known(self) -> Bools:
        return np.bincount(self.owner, np.isnan(self.points[:, 0]), len(self.start) - 1) == 0

    def take(self, chosen: Ints, is_backwards: Bools | bool = False) -> "Lines":
        sizes = np.diff(self.start)[chosen]
        start = np.append(0, sizes.cumsum())
        step = np.arange(start[-1]) - np.repeat(start[:-1], sizes)
        is_turned = np.repeat(np.broadcast_to(is_backwards, len(sizes)), sizes)
        step = np.where(is_turned, np.repeat(sizes, sizes) - 1 - step, step)
        return Lines(self.points[np.repeat(self.start[chosen], sizes) + step], start)

    def strung(self) -> "Lines":
        """The same picture in one line for each connected part, by walking every line out and back.

        A browser draws a few long lines many times faster than thousands of short ones.
        """
        tips = np.column_stack([self.points[self.start[:-1]], self.points[self.start[1:] - 1]]).reshape(-1, 2)
        node = np.unique(tips.round(6), axis=0, return_inverse=True)[1].ravel().tolist()
        # Line i has the tips 2i and 2i + 1, so a walk is a list of the tips by which it enters its lines.
        exits, is_walked = defaultdict(list), [False] * (len(node) // 2)
        for tip, at in enumerate(node):
            exits[at].append(tip)
        walk, firsts, back = list[int](), [], list[int]()
        for at in node:
            firsts.append(len(walk))
            while exits[at] or back:
                if not exits[at]:
                    walk.append(tip := back.pop())
                elif is_walked[(tip := exits[at].pop()) // 2]:
                    continue
                else:
                    is_walked[tip // 2] = True
                    walk.append(tip)
                    back.append(tip ^ 1)
                at = node[tip ^ 1]
        line, is_backwards = np.divmod(np.array(walk, dtype=np.int64), 2)
        steps = self.take(line, is_backwards == 1)
        return Lines(steps.points, steps.start[np.unique([*firsts, len(walk)])])
