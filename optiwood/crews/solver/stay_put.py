"""The usual practice, as a restriction: each crew cuts its unit to the end, and then moves to the best that is free."""

import numpy as np

from optiwood.arrays import Floats
from optiwood.crews.solver.field import FINISHED, STATES
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.schedules import Orders


def stay_put(master: Master, free: Orders, margin_per_ha: Floats, moves: bool = True) -> Orders:
    """Only the routes are set, and that a unit which is left is finished. Without `moves`, no crew leaves a unit."""
    field, orders = master.field, free.copy()
    left_ha, place, is_taken = field.area_ha.copy(), field.start.copy(), np.zeros(len(field.area_ha), np.bool_)
    is_taken[place] = True
    for t in range(field.periods):
        for crew, here in enumerate(place.tolist()):
            days, pace = field.days[crew, t], field.ha_per_day[crew]
            if pace[here] and field.is_open[t, here]:
                left_ha[here] -= (ha := min(left_ha[here], pace[here] * days))
                days -= ha / pace[here]
            is_over = left_ha[here] <= 0 or not (pace[here] and field.is_open[t:, here].any())
            is_stuck = left_ha[here] > 0 and field.remnant_ha[here] > 0
            can_go = ~is_taken & field.is_open[t] & (field.move_days[crew, here] <= days) & (field.max_crews > 0)
            can_go &= np.isfinite(field.move_cost[crew, here])
            if (
                is_over
                and not is_stuck
                and (moves or here == len(is_taken) - 1)
                and len(units := np.flatnonzero(can_go))
            ):
                gain = (margin_per_ha - field.cost_per_ha[crew])[units] * left_ha[units] - field.move_cost[
                    crew, here, units
                ]
                place[crew] = there = units[
                    (gain / (left_ha[units] / pace[units] + field.move_days[crew, here, units])).argmax()
                ]
                left_ha[there] = max(left_ha[there] - pace[there] * (days - field.move_days[crew, here, there]), 0)
                is_taken[there] = True
                if left_ha[here] <= 0:
                    orders.states[here] = np.arange(len(STATES)) == FINISHED
            orders.places[crew, t] = np.arange(len(is_taken)) == place[crew]
    return orders
