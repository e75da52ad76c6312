"""Tiny synthetic cases against every calendar in whole hours. All their figures are whole hours too."""

import itertools
import random
from functools import cache

import pytest

import optiwood as ow
from tests.oracle import seeds
from tests.tactical.handmade import exact, orders, table, two_sites

DAYS = ["2027-03-30", "2027-03-31", "2027-04-01"]
SITES = "ABC"


def tiny_case(seed):
    draw = random.Random(seed)
    machines = [
        [f"H{n}", draw.choice([2, 3]), draw.choice([8, 9]), draw.choice("gABC")] for n in range(draw.choice([1, 2, 2]))
    ]
    hours = [1, 1, 1]
    for _ in range(3 * sum(machine[1] for machine in machines) - draw.randint(4, 7)):
        hours[draw.randrange(3)] += 1
    sites = table("site", *SITES).assign(
        node=list(SITES), method="cut", max_machines=[draw.choice([1, 2]) for _ in SITES]
    )
    return two_sites(
        settings={"start": DAYS[0], "end": DAYS[-1], "relocation_speed_kmh": 10},
        sites=sites.assign(requires=[None, None, "A" if draw.random() < 0.3 else None]),
        site_volumes=table("site saw", *zip(SITES, [10 * h for h in hours], strict=True)),
        site_windows=table("site start end", ["B", *draw.choice([DAYS[::2], DAYS[:2], DAYS[::2]])]),
        customers=table("customer node", ["Mill", "g"]),
        orders=orders(["O1", 10 * draw.randint(3, 9), 200, 0, None, DAYS[1]], ["O2", 900, 150, 0, DAYS[2], None]),
        machines=table("machine hours_per_day shift_start_hour node", *machines),
        machine_rates=table("machine", *[m[:1] for m in machines]).assign(method="cut", productivity_m3_h=10),
        roads=table(
            "from_node to_node length_km",
            *[[a, b, draw.choice([10, 10, 20])] for a, b in itertools.combinations("gABC", 2)],
        ),
    )


def best_by_the_hour(case, plan):
    """The greatest (hours cut, 3 × hours in the run + hours on pace, −hours moved)."""
    apart = {
        frozenset(road[:2]): int(road[2] // 10)
        for road in case.roads[["from_node", "to_node", "length_km"]].to_numpy().tolist()
    }
    period = [int(plan.periods.query("start <= @day <= end")["period"].item()) for day in DAYS]
    planned = {(row.site, row.period): round(row.volume_m3 / 10) for row in plan.harvest.itertuples()}
    runs = {site: [t for name, t in planned if name == site] for site in SITES}
    sites, machines = case.sites.set_index("site"), list(case.machines.itertuples())
    whole = {site: sum(planned[site, t] for t in runs[site]) for site in SITES}
    b_closes, needs_road = DAYS.index(f"{case.site_windows['end'][0]:%F}"), sites["requires"].notna()["C"]
    at_once, slots = sites["max_machines"].to_dict(), [(day, hour) for day in range(3) for hour in range(8, 12)]

    @cache
    def best(slot, states, cuts, is_built):
        """A machine's state is its place, and the hours that it has still to drive there."""
        done = {site: sum(name == site for name, _ in cuts) for site in SITES}
        if slot == len(slots):
            in_run = sum(min(runs[site]) <= t <= max(runs[site]) for site, t in cuts)
            return len(cuts), 3 * in_run + sum(min(cuts.count(cell), hours) for cell, hours in planned.items()), 0
        (day, hour), choices = slots[slot], []
        is_built = is_built or (hour == 8 and done["A"] == whole["A"])
        for machine, (place, driving) in zip(machines, states, strict=True):
            if not 0 <= hour - machine.shift_start_hour < machine.hours_per_day:
                choices.append([(place, driving, 0, False)])
            elif driving:
                choices.append([(place, driving - 1, 0, False)])
            else:
                trips = [
                    (site, apart[frozenset((place, site))])
                    for site in SITES
                    if site != place and done[site] < whole[site]
                ]
                own = [(place, 0, 0, False), *((site, hours - 1, hours, False) for site, hours in trips)]
                is_open = (
                    place != "g" and (place != "B" or day <= b_closes) and (place != "C" or is_built or not needs_road)
                )
                choices.append(own + [(place, 0, 0, True)] * is_open)
        results = []
        for choice in itertools.product(*choices):
            cut = [place for place, _, _, cuts_now in choice if cuts_now]
            if all(cut.count(site) <= min(at_once[site], whole[site] - done[site]) for site in cut):
                after = tuple(sorted([*cuts, *((site, period[day]) for site in cut)]))
                volume, timely, moved = best(slot + 1, tuple(own[:2] for own in choice), after, is_built)
                results.append((volume, timely, moved - sum(own[2] for own in choice)))
        return max(results)

    return best(0, tuple((machine.node, 0) for machine in machines), (), False)


@pytest.mark.parametrize("seed", seeds(5))
def test_the_calendar_is_the_best_there_is(seed):
    case = tiny_case(seed)
    plan = exact(case)
    summary = ow.schedule(case, plan, workers=1).summary
    timely_m3 = 3 * summary["on_time_m3"] + summary["on_pace_m3"]
    ours = (summary["scheduled_m3"] / 10, timely_m3 / 10, -summary["relocation_hours"])
    assert summary["planned_m3"] > 0
    assert ours == pytest.approx(best_by_the_hour(case, plan), abs=1e-3)
