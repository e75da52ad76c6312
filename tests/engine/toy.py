"""A problem with no forestry in it: each block takes one of its listed options, within shared resources."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from optiwood.engine.compile import compile_master
from optiwood.engine.problem import Offers


class Toy:
    """An option's totals are its gain and two uses. A restriction is the set of banned (block, option) pairs."""

    def __init__(self, seed, least=0, blocks=6):
        self.options = np.random.default_rng(seed).integers(1, 20, (blocks, 3, 3)).astype(float)
        self.block_count, self.most, self.least = blocks, 8.5 * blocks, least
        model = pyo.ConcreteModel()
        model.total = pyo.Var(range(3))
        model.overtime = pyo.Var(bounds=(0, 4))
        model.most = pyo.Constraint(expr=model.total[1] <= self.most + model.overtime)
        model.least = pyo.Constraint(expr=model.total[2] >= least)
        program = compile_master(model, list(model.total.values()), np.full(3, 10.0))
        self.program = program.maximising(model.total[0] - 0.5 * model.overtime + 100)

    def price(self, prices, banned):
        values = self.options @ prices
        for pair in banned:
            values[pair] = -np.inf
        if np.isinf(values.max(axis=1)).any():
            return None
        best = values.argmax(axis=1)
        return Offers(csr_array(self.options[np.arange(self.block_count), best]), lambda block: best[block])

    def admits(self, banned, columns):
        return np.array([(column.block, column.detail) not in banned for column in columns], dtype=bool)

    def branch(self, banned, mix):
        for column in mix.columns:
            if any(other.block == column.block and other.detail != column.detail for other in mix.columns):
                others = {(column.block, option) for option in range(3) if option != column.detail}
                return [banned | others, banned | {(column.block, column.detail)}]
        return []

    def optimum(self):
        picks = product(range(3), repeat=self.block_count)
        sums = (self.options[np.arange(self.block_count), pick].sum(axis=0) for pick in picks)
        values = (
            gain + 100 - 0.5 * max(use - self.most, 0)
            for gain, use, other in sums
            if use <= self.most + 4 and other >= self.least
        )
        return max(values, default=-math.inf)


class NoHeuristics:
    def __init__(self, diver, root):
        pass

    def begin(self, worker):
        pass

    def ceiling(self):
        return math.inf

    def improve(self, node):
        pass
