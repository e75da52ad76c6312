"""Groups the sites into blocks that can each be priced exactly.

Sites tied by roads always share a block. Adjacent ones do too while the block has few *patterns*, the largest sets of
its sites with no two adjacent, since pricing tries each. Denser adjacency goes to the master as clique rows.
"""

from collections.abc import Iterable, Sized
from itertools import islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from optiwood.arrays import Ints
from optiwood.tactical.solver.model.sites import NONE

MOST_PATTERNS = 32
MOST_ADJACENT_SITES = 16
_MOST_CLIQUES_PER_PAIR = 4


class Blocks(NamedTuple):
    """Lists of lists, flat: block b has members[member_from[b] : member_from[b + 1]], and so on."""

    block_of: Ints
    members: Ints
    """A road comes after the sites behind it."""
    member_from: Ints
    pattern_from: Ints
    banned: Ints
    """The members that each pattern leaves uncut."""
    banned_from: Ints


def make_blocks(road: Ints, adjacency: nx.Graph) -> tuple[Blocks, list[list[int]]]:
    """The blocks, and the cliques of adjacent sites that they leave to the master."""
    precedence = nx.DiGraph()
    precedence.add_nodes_from(range(len(road)))
    precedence.add_edges_from((site, int(required)) for site, required in enumerate(road) if required != NONE)
    rank = {site: at for at, site in enumerate(nx.topological_sort(precedence))}

    groups: list[tuple[set[int], list[list[int]]]] = []
    for component in nx.connected_components(nx.compose(precedence.to_undirected(), adjacency)):
        if patterns := _patterns(component, adjacency):
            groups.append((component, patterns))
        else:
            trees = sorted(nx.weakly_connected_components(precedence.subgraph(component)), key=min)
            groups += [(tree, _patterns(tree, adjacency) or [[]]) for tree in trees]

    members = [sorted(sites, key=rank.__getitem__) for sites, _ in groups]
    banned = [pattern for _, patterns in groups for pattern in patterns]
    block_of = np.empty(len(road), dtype=np.int64)
    block_of[_flat(members)] = np.repeat(np.arange(len(members)), [len(sites) for sites in members])
    blocks = Blocks(
        block_of, _flat(members), _starts(members), _starts(g[1] for g in groups), _flat(banned), _starts(banned)
    )

    def is_settled(clique: list[int]) -> bool:
        return len(set(block_of[clique])) == 1 and len(groups[block_of[clique[0]]][1]) > 1

    return blocks, [clique for clique in cliques_of(adjacency) if not is_settled(clique)]


def cliques_of(adjacency: nx.Graph) -> list[list[int]]:
    """Sets of mutually adjacent sites that cover every pair."""
    most = _MOST_CLIQUES_PER_PAIR * adjacency.number_of_edges()
    cliques = list(islice(nx.find_cliques(adjacency), most + 1))
    if len(cliques) > most:
        cliques = cliques[:most] + list(adjacency.edges)
    return sorted(sorted(clique) for clique in cliques if len(clique) > 1)


def _patterns(sites: set[int], adjacency: nx.Graph) -> list[list[int]] | None:
    """What each pattern bans, or None if there are too many."""
    adjacent = {site for site in sites if site in adjacency and not sites.isdisjoint(adjacency[site])}
    if not adjacent:
        return [[]]
    if len(adjacent) > MOST_ADJACENT_SITES:
        return None
    patterns = list(islice(nx.find_cliques(nx.complement(adjacency.subgraph(adjacent))), MOST_PATTERNS + 1))
    return sorted(sorted(adjacent - set(kept)) for kept in patterns) if len(patterns) <= MOST_PATTERNS else None


def _flat(lists: list[list[int]]) -> Ints:
    return np.array([item for items in lists for item in items], dtype=np.int64)


def _starts(lists: Iterable[Sized]) -> Ints:
    return np.cumsum([0, *map(len, lists)])
