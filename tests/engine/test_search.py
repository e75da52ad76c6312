import math
import threading

import numpy as np
import pytest

from optiwood.engine.colgen import ColumnGeneration, lagrangian
from optiwood.engine.master import Master
from optiwood.engine.problem import Mix
from optiwood.engine.search import Limits, Search
from optiwood.engine.stop import Stop
from optiwood.engine.tree import Node, Tree
from tests.engine.toy import NoHeuristics, Toy


def new_search(toy, **limits):
    return Search(toy.program, toy, NoHeuristics, Node(frozenset(), math.inf, 0, None), Limits(0, **limits), Stop(60))


def searched(toy, **limits):
    search = new_search(toy, **limits)
    search.run(lambda: None)
    return search.tree


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("least", [0, 75, 200])
@pytest.mark.parametrize("seed", range(4))
def test_search_matches_brute_force(seed, least, workers):
    toy = Toy(seed, least)
    tree = searched(toy, workers=workers)
    assert tree.value == pytest.approx(toy.optimum())
    assert tree.bound == pytest.approx(toy.optimum(), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_bound_holds_and_tightens_with_the_depth_limit(seed):
    toy = Toy(seed, least=60)
    trees = [searched(toy, max_depth=depth) for depth in range(4)]
    assert trees[0].node_count == 1
    assert all(tree.value - 1e-6 <= toy.optimum() <= tree.bound + 1e-6 for tree in trees)
    assert (np.diff([tree.bound for tree in trees]) <= 1e-6).all()


def test_any_signed_duals_give_a_bound():
    toy, rng = Toy(0, least=60), np.random.default_rng(0)
    optimum = toy.optimum()
    for duals in rng.normal(size=(50, 2)):
        assert lagrangian(toy.program, toy, frozenset(), toy.program.signed(duals))[0] >= optimum


def test_a_penalty_that_is_too_low_is_not_taken_for_infeasibility():
    toy = Toy(0, blocks=1, least=10.001)
    # The last 0.001 of the resource costs 19 of gain, far above the first penalty.
    toy.options[0] = [[20, 1, 10], [1, 1, 10.001], [1, 1, 1]]
    assert searched(toy).value == pytest.approx(101)


def test_a_relaxation_ends_in_the_round_that_it_stops_being_wanted():
    toy, heard = Toy(1, least=60), []
    generation = ColumnGeneration(Master(toy.program, toy.block_count), toy, Stop())
    relaxation = generation.relax(frozenset(), None, 0, lambda bound: heard.append(bound) or len(heard) < 3)
    assert relaxation.mix is None
    assert relaxation.bound == heard[2] >= toy.optimum()


def test_a_running_node_is_abandoned_when_the_record_passes_its_bound():
    toy = Toy(0, least=75)
    search, price, rounds = new_search(toy), toy.price, []

    def price_while_another_worker_wins(prices, banned):
        if banned:
            rounds.append(banned)
            search.tree.offer(Mix(1e6, [], np.empty(0), np.empty(0)))
        return price(prices, banned)

    toy.price = price_while_another_worker_wins
    search.run(lambda: None)
    assert len(rounds) == 1


def test_two_workers_solve_nodes_at_the_same_time():
    toy, meeting, met = Toy(0, least=75), threading.Barrier(2), []
    price = toy.price

    def price_in_company(prices, banned):
        if banned and not met:
            meeting.wait(timeout=20)
            met.append(threading.current_thread())
        return price(prices, banned)

    toy.price = price_in_company
    assert searched(toy, workers=2).value == pytest.approx(toy.optimum())
    assert len(set(met)) == 2


def test_the_best_bound_goes_first():
    tree = Tree(Node("root", 10, 0, None))
    tree.split(tree.take(), ["left", "right"], None)
    one, other = tree.take(), tree.take()
    one.bound, other.bound = 7, 9
    tree.split(other, ["better"], None)
    tree.split(one, ["worse"], None)
    assert [tree.take().restriction, tree.take().restriction] == ["better", "worse"]


def test_an_error_in_a_worker_reaches_the_caller_and_ends_the_others():
    toy = Toy(0, least=75)
    toy.branch = lambda *_: 1 / 0
    with pytest.raises(ZeroDivisionError):
        searched(toy, workers=3)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("optiwood")]


def test_a_ceiling_lowers_the_bound_until_a_record_refutes_it():
    tree = Tree(Node(frozenset(), 100.0, 0, None))
    tree.ceiling = 90.0
    assert tree.bound == 90
    tree.offer(Mix(95.0, [], np.empty(0), np.empty(0)))
    assert tree.bound == 100
