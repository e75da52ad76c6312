"""The best logs from each position to the top, worked out from the top down."""

import math
from typing import Any, NamedTuple

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.bucking.solver.rules import MID, NONE, NORWEGIAN_MID, SOLID, Rules, Stems
from optiwood.engine.compiled import compiled, copy_into, lean

LOG = ("at", "row", "start_cm", "length_cm", "top_diameter_mm", "volume_m3", "solid_m3")
"""The columns of the logs that are returned: the stem's number, the row of products, and so on."""
_TIE = 1e-9


class _Stem(NamedTuple):
    """At every centimetre. The first index of the arrays is 1 for under bark."""

    length_cm: int
    species: int
    diameter_mm: Ints
    volume_m3: Floats
    """From the butt."""
    clear_cm: Ints
    """By manner, how far a log may reach from here before it meets a grade that it may not hold."""


@compiled
def buck(stems: Stems, chosen: Ints, rules: Rules, price: Floats, step_cm: int, kerf_cm: float) -> Floats:
    """Logs begin at multiples of the step. Wood may be left between them."""
    logs, made = np.empty((8 * len(chosen) + 64, len(LOG))), 0
    for at in chosen:
        stem = _measured(stems, at, rules)
        places = stem.length_cm // step_cm + 1
        best, choice = np.zeros(places + 1), np.full((places, 2), NONE)
        advance = np.ceil((rules.length_cm + kerf_cm) / step_cm - _TIE).astype(np.int64)
        for place in range(places - 1, -1, -1):
            start, best[place] = place * step_cm, best[place + 1]
            to_beat = max(best[place] - _TIE, _TIE)
            for number, manner in enumerate(rules.manners):
                room_cm = _room_cm(stem, manner, number, start)
                for option in range(manner.first, manner.last):
                    if rules.length_cm[option] > room_cm:
                        break
                    row, _, m3 = _log(stem, rules, manner, option, start)
                    if row != NONE and price[row] > 0:
                        value = price[row] * m3 + best[min(place + advance[option], places)]
                        if value > to_beat:
                            best[place], to_beat = max(value, best[place]), value + _TIE
                            choice[place, 0], choice[place, 1] = number, option
        place = 0
        while place < places:
            number, option = choice[place]
            if number != NONE:
                if made == len(logs):
                    logs, before = np.empty((2 * made, len(LOG))), logs
                    copy_into(logs[:made], before)
                _describe(logs[made], at, stem, rules, rules.manners[number], option, place * step_cm)
                made += 1
            place += 1 if number == NONE else advance[option]
    return logs[:made]


@compiled
def appraise(stems: Stems, rules: Rules, cuts: Ints) -> Floats:
    """Each cut is (stem, product, start, length), and becomes the best log of that product, or for NONE of any.

    The rules must have every length. A cut that obeys no row keeps NONE for its row.
    """
    logs, stem = np.zeros((len(cuts), len(LOG))), _measured(stems, 0, rules)
    for index in range(len(cuts)):
        at, product, start, length = cuts[index]
        if index == 0 or at != cuts[index - 1, 0]:
            stem = _measured(stems, at, rules)
        log, best = logs[index], -1.0
        log[0], log[1], log[2], log[3], log[4] = at, NONE, start, length, stem.diameter_mm[0, start + length]
        log[6] = stem.volume_m3[0, start + length] - stem.volume_m3[0, start]
        for number, manner in enumerate(rules.manners):
            if product in (NONE, manner.product) and length <= _room_cm(stem, manner, number, start):
                for option in range(manner.first, manner.last):
                    if rules.length_cm[option] == length:
                        row, _, m3 = _log(stem, rules, manner, option, start)
                        if row != NONE and rules.price[row] * m3 > best:
                            best = rules.price[row] * m3
                            _describe(log, at, stem, rules, manner, option, start)
    return logs


@compiled
def _measured(stems: Stems, at: int, rules: Rules) -> _Stem:
    first, last = stems.first[at], stems.first[at + 1] - 1
    length_cm = stems.position_cm[last]
    diameter_mm, volume_m3 = np.empty((2, length_cm + 1), np.int64), np.zeros((2, length_cm + 1))
    for side in range(2):
        point, before = first, 0.0
        for cm in range(length_cm + 1):
            point += cm > stems.position_cm[min(point + 1, last)]
            mm, span = stems.diameter_mm[point], stems.position_cm[min(point + 1, last)] - stems.position_cm[point]
            if span:
                mm += (stems.diameter_mm[point + 1] - mm) * (cm - stems.position_cm[point]) / span
            mm = max(mm - side * (stems.bark_mm[at] + stems.bark_share[at] * mm), 0)
            diameter_mm[side, cm] = int(mm + 0.5 + 1e-6)
            if cm:
                volume_m3[side, cm] = volume_m3[side, cm - 1] + math.pi / 12e8 * (before**2 + before * mm + mm**2)
            before = mm
    grades = range(stems.first_grade[at], stems.first_grade[at + 1])
    clear_cm = np.full((len(rules.manners), length_cm + 1 if len(grades) else 0), length_cm)
    for number, manner in enumerate(rules.manners):
        for grade in range(grades.stop - 1, grades.start - 1, -1):
            if not stems.grade[grade] & manner.allowed:
                ends = stems.grade_start_cm[grade + 1] if grade + 1 < grades.stop else length_cm + 1
                clear_cm[number, :ends] = min(stems.grade_start_cm[grade], length_cm)
    return _Stem(length_cm, stems.species[at], diameter_mm, volume_m3, clear_cm)


@lean
def _room_cm(stem: _Stem, manner: Any, number: int, start: int) -> int:
    if manner.species not in (NONE, stem.species) or stem.diameter_mm[0, start] > manner.max_butt_mm:
        return 0
    return (stem.clear_cm[number, start] if stem.clear_cm.shape[1] else stem.length_cm) - start


@lean
def _log(stem: _Stem, rules: Rules, manner: Any, option: int, start: int) -> tuple[int, int, float]:
    """Its row, top diameter and paid volume."""
    top_cm, paid_cm = start + max(rules.length_cm[option] - manner.top_position_cm, 0), rules.paid_cm[option]
    top_mm, side = stem.diameter_mm[manner.under_bark, top_cm], manner.volume_under_bark
    row = rules.rows[rules.lookup[option], top_mm]
    if manner.volume == SOLID:
        return row, top_mm, stem.volume_m3[side, start + paid_cm] - stem.volume_m3[side, start]
    mm = stem.diameter_mm[side, start + paid_cm // 2 if manner.volume == MID else top_cm]
    mm = mm // 10 * 10 if manner.whole_cm else mm
    more_mm = 5 * manner.whole_cm + paid_cm / 20 if manner.volume == NORWEGIAN_MID else 0.0
    return row, top_mm, math.pi / 4e8 * (mm + more_mm) ** 2 * paid_cm


@lean
def _describe(log: Floats, at: int, stem: _Stem, rules: Rules, manner: Any, option: int, start: int) -> None:
    log[0], log[2], log[3] = at, start, rules.length_cm[option]
    log[1], log[4], log[5] = _log(stem, rules, manner, option, start)
    log[6] = stem.volume_m3[0, start + rules.length_cm[option]] - stem.volume_m3[0, start]
