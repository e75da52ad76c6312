"""A plain, cautious plan that makes every case feasible.

Mandatory sites are chosen from it, the allowable cut admits it, and contracts promise only a part of its wood.
"""

import math

import networkx as nx
from numpy.random import Generator

from optiwood.examples.fleet import Machine
from optiwood.examples.seasons import QUARTERS, YEAR, Window, after_thaw
from optiwood.examples.stands import Site

MANDATORY_SHARE = 0.02

Reserve = dict[Site, Window]
"""The quarter in which each reserved site is cut."""


def draw_reserve(sites: list[Site], adjacency: nx.Graph, fleet: list[Machine], rng: Generator) -> Reserve:
    """At most one clear cut for each machine and quarter, none behind a road and no two adjacent."""
    shuffled = (sites[index] for index in rng.permutation(len(sites)))
    free = [site for site in shuffled if site.method == "clear_cut" and not site.requires]
    reserve = {}
    for machine in fleet:
        for quarter in QUARTERS:
            hauling = after_thaw(quarter).overlap(machine.available)
            if site := next((site for site in free if _fits(site, machine, hauling)), None):
                reserve[site] = quarter
                taken = {site, *adjacency[site]}
                free = [other for other in free if other not in taken]
    return reserve


def draw_mandatory(reserve: Reserve, sites: int, rng: Generator) -> set[Site]:
    reserved = list(reserve)
    return {reserved[index] for index in rng.permutation(len(reserved))[: math.ceil(MANDATORY_SHARE * sites)]}


def _fits(site: Site, machine: Machine, days: Window) -> bool:
    days = days.overlap(Window(site.earliest_start or YEAR.start, YEAR.end))
    longest = max((days.overlap(window) for window in site.windows), key=lambda run: run.end - run.start)
    return longest.start <= longest.end and site.volume_m3 <= machine.model.easy_volume_m3(site.method, longest)
